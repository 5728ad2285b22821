"""How Windows says that a process must end. On other systems nothing here does anything."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress

Handler = Callable[[bool], bool]
"""Called in a thread of its own, with whether Windows ends the process once it returns.

It returns whether it has dealt with the event.
"""

if sys.platform != "win32":

    def listen(handler: Handler) -> None:
        pass

else:
    import ctypes
    from ctypes import wintypes

    _BREAK = 1  # CTRL_BREAK_EVENT
    _FINAL = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT, CTRL_SHUTDOWN_EVENT
    _WM_ENDSESSION = 0x16
    _GWLP_WNDPROC = -4
    _MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
    _callbacks: list[object] = []  # they must live for as long as Windows may call them

    def listen(handler: Handler) -> None:
        """For the rest of the process's life. Ctrl-C is left to Python."""

        def on_console(event: int) -> bool:
            return event in (_BREAK, *_FINAL) and handler(event in _FINAL)

        callback = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(on_console)
        _callbacks.append(callback)
        ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(callback, True)
        with suppress(RuntimeError):  # no thread to spare
            threading.Thread(target=_keep_window, args=[handler], name="end", daemon=True).start()

    def _keep_window(handler: Handler) -> None:
        """A process that has loaded user32.dll, as ours has, hears of a log-off or a shutdown
        only through a window. This one is never shown."""
        user = ctypes.WinDLL("user32")
        user.DefWindowProcW.argtypes, user.DefWindowProcW.restype = _MESSAGE, wintypes.LPARAM
        user.CreateWindowExW.restype = wintypes.HWND

        def on_message(window: int, message: int, first: int, second: int) -> int:
            if message == _WM_ENDSESSION and first:  # else the shutdown was called off
                handler(True)
            return int(user.DefWindowProcW(window, message, first, second))

        callback = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)(on_message)
        _callbacks.append(callback)
        no_style_or_size, no_relations = [0] * 5, [None] * 4
        window = user.CreateWindowExW(0, "STATIC", "quietzone", *no_style_or_size, *no_relations)
        if window:
            subclass = getattr(user, "SetWindowLongPtrW", user.SetWindowLongW)  # 64 or 32 bits
            subclass(wintypes.HWND(window), _GWLP_WNDPROC, callback)
            message = wintypes.MSG()
            while user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
                user.DispatchMessageW(ctypes.byref(message))
