"""The keys of `lab jog`, and its line on the screen."""

import math
import shutil
import sys
import time
from collections import deque
from collections.abc import Sequence

from drivers.errors import Stopped
from lab.api.jog import Jog, jog
from lab.api.level import LevelKeys
from lab.api.setting_up import Access
from lab.benches.poses import Position
from lab.cli.keyboard import END, ESCAPE, Keyboard, open_keyboard
from lab.errors import InputError
from lab.files import quantities

HELP = """\
  left, right, or a, d   step the chosen axis      Tab, or 1 to 9   choose an axis
  down, up, or s, w      step y                    -, +             a smaller or larger step
  Space, Esc             stop the move             z                print the zero
  q, Ctrl-C              stop and leave            ?                show these keys"""

_CTRL_C, _CTRL_D = "\x03", "\x04"
_ALONG_CHOSEN = {"left": -1, "a": -1, "right": 1, "d": 1}
_ALONG_Y = {"down": -1, "s": -1, "up": 1, "w": 1}
_MOVES = {*_ALONG_CHOSEN, *_ALONG_Y}
_LEAVES = {"q", "Q", _CTRL_C, _CTRL_D}
_STOPS = {" ", ESCAPE, *_LEAVES}
_RESIZES = {"-": -1, "_": -1, "+": 1, "=": 1}
_CHOICES = tuple("123456789")

_STEPS = {False: (0.01, 0.1, 1.0, 10.0, 100.0), True: (0.01, 0.1, 1.0, 10.0)}
"""In millimetres or degrees, by whether the axis is rotary."""
_FIRST_STEP = 10.0  # from a home switch, a smaller one seldom reaches the travel
IDLE_S = 600.0
"""Without a key for so long, the session ends, so that RF does not stay on for the night."""
# These are judgements.
_REFRESH_S = 0.2
_STALE_S = 1.0  # a key that may have waited so long moves nothing
_DEAF_AFTER_STOP_S = 0.5  # the other hand may still be on an arrow


class Keys:
    """Hands out keys one by one, and drops those that must not move anything.

    Keys never pile up behind a move. Only a script's keys that were there before it wait for it.
    """

    def __init__(self, keyboard: Keyboard) -> None:
        self._is_live = keyboard.is_live
        self._keyboard = keyboard
        self._waiting: deque[str] = deque()
        self._unseen: list[str] = []
        self._last_look = time.monotonic()
        self._deaf_until = 0.0

    def next(self, seconds: float) -> str | None:
        """It waits so long for a key, or longer after a slow reading, to give keys a chance."""
        if self._is_live and time.monotonic() - self._last_look > _STALE_S:
            self._waiting = deque(_with_moves([*self._waiting, *self._take(0)], 0))
            seconds = _STALE_S
        if not self._waiting:
            keys = self._take(seconds)
            if self._is_live:
                is_deaf = self._last_look < self._deaf_until or _STOPS & set(keys)
                keys = _with_moves(keys, 0 if is_deaf else 1)
            self._waiting += keys
        return self._waiting.popleft() if self._waiting else None

    def asks_to_stop(self) -> bool:
        """While an axis moves. Every other key that has come meanwhile is dropped."""
        keys = self._take(0)
        is_asked = bool(_STOPS & set(keys)) or (self._is_live and END in keys)
        if is_asked:
            self._waiting = deque(key for key in [*self._waiting, *keys] if key in _LEAVES)
            self._deaf_until = time.monotonic() + _DEAF_AFTER_STOP_S
        return is_asked

    def checkpoint(self) -> None:
        """While the axes home and go to their start. A script's keys are for afterwards."""
        if self._is_live and self.asks_to_stop():
            raise Stopped

    def hear_ctrl_c(self) -> None:
        """During any wait, as for a setting to settle. Other keys are kept for the next look."""
        if self._is_live:
            self._unseen += self._keyboard.take()
            if _CTRL_C in self._unseen:
                raise Stopped

    def _take(self, seconds: float) -> list[str]:
        keys, self._unseen = self._unseen + self._keyboard.take(0 if self._unseen else seconds), []
        self._last_look = time.monotonic()
        return keys


def _with_moves(keys: Sequence[str], most: int) -> list[str]:
    """The keys, with only the first so many of those that move."""
    kept = [place for place, key in enumerate(keys) if key in _MOVES][:most]
    return [key for place, key in enumerate(keys) if key not in _MOVES or place in kept]


class Screen:
    """Messages, and under them a line that is redrawn. Without a terminal, that line is printed."""

    def __init__(self) -> None:
        self._redraws = sys.stdout.isatty()
        self._last = ""
        self._width = 0  # of the line that stands

    def say(self, text: str) -> None:
        self._draw("")
        if not (self._redraws and text == self._last):  # as when a refused key is held
            print(text, flush=True)
        self._last = text

    def status(self, text: str, is_news: bool) -> None:
        if self._redraws:
            self._draw(text[: shutil.get_terminal_size().columns - 1])
        elif is_news:
            self.say(text)

    def _draw(self, text: str) -> None:
        if text or self._width:
            print(f"\r{' ' * self._width}\r{text}", end="", flush=True)
        self._width = len(text)


class Panel:
    """What each key does."""

    def __init__(self, session: Jog, keys: Keys, screen: Screen, steps: dict[bool, float]) -> None:
        self._session, self._keys, self._screen = session, keys, screen
        self._chosen = session.roles[0]
        self._has_stepped = False
        self._steps = dict.fromkeys(_STEPS, _FIRST_STEP) | steps
        self._sizes = {rotary: sorted({*_STEPS[rotary], self._steps[rotary]}) for rotary in _STEPS}

    def run(self) -> None:
        self._help()
        deadline, is_news = time.monotonic() + IDLE_S, True
        while time.monotonic() < deadline:
            self._show(is_news)
            key = self._keys.next(_REFRESH_S)
            if key == _CTRL_C:
                raise Stopped
            if key in _LEAVES or key == END:
                self._screen.say(self._session.status(self._chosen))
                return
            is_news = key is not None and self._press(key)
            if key:
                deadline = time.monotonic() + IDLE_S
        self._screen.say(f"No key was pressed for {quantities.duration(IDLE_S)}, so jogging ends.")

    def _press(self, key: str) -> bool:
        """Returns whether the key has changed what the line shows."""
        roles = self._session.roles
        if key in _ALONG_CHOSEN:
            self._step(self._chosen, _ALONG_CHOSEN[key])
        elif key in _ALONG_Y and "y" in roles:
            self._step("y", _ALONG_Y[key])
        elif key in _RESIZES:
            self._resize(_RESIZES[key])
        elif key == "\t":
            self._chosen = roles[(roles.index(self._chosen) + 1) % len(roles)]
        elif key in _CHOICES[: len(roles)]:
            self._chosen = roles[_CHOICES.index(key)]
        else:
            if key == "z":
                self._screen.say("\n".join(self._session.zero_lines()))
            elif key == "?":
                self._help()
            return False
        return True

    def _step(self, role: str, sign: int) -> None:
        axis = self._session.layout.axes[role]
        distance = sign * self._steps[axis.rotary] / axis.scale
        self._session.step(role, distance, self._keys.asks_to_stop)
        self._has_stepped = True

    def _resize(self, way: int) -> None:
        rotary = self._session.layout.axes[self._chosen].rotary
        sizes = self._sizes[rotary]
        place = sizes.index(self._steps[rotary]) + way
        self._steps[rotary] = sizes[min(max(place, 0), len(sizes) - 1)]

    def _show(self, is_news: bool) -> None:
        axis = self._session.layout.axes[self._chosen]
        step = axis.show(self._steps[axis.rotary] / axis.scale)
        status = self._session.status(self._chosen)
        if self._has_stepped:
            self._keys.asks_to_stop()  # the next step needs a key from after this reading
            self._has_stepped = False
        self._screen.status(f"[{self._chosen} by {step}] {status}", is_news)

    def _help(self) -> None:
        roles = zip(_CHOICES, self._session.roles, strict=False)
        self._screen.say(f"{HELP}\nAxes: {', '.join(f'{key} {role}' for key, role in roles)}.")


def _read_steps(texts: Sequence[str]) -> dict[bool, float]:
    """In millimetres or degrees, by whether the step is an angle."""
    steps = {}
    for text in texts:
        rotary = quantities.is_angle(text)
        try:
            size = quantities.position(text, rotary)
        except ValueError as error:
            raise InputError(f"--step: {error}, or like 2 deg.") from None
        if size <= 0:
            raise InputError(f"--step is {text}, and must be above zero.")
        steps[rotary] = round(math.degrees(size) if rotary else 1000 * size, 9)
    return steps


def run(
    access: Access,
    roles: Sequence[str],
    start: Position,
    level: LevelKeys,
    shows_level: bool,
    steps: Sequence[str],
) -> None:
    sizes, screen = _read_steps(steps), Screen()
    with open_keyboard() as keyboard:
        keys = Keys(keyboard)
        with (
            jog(access, roles, start, level, shows_level, screen.say, keys.checkpoint) as session,
            session.bench.also_checking(keys.hear_ctrl_c),
        ):
            Panel(session, keys, screen, sizes).run()
