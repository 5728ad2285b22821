"""A stock driver on our link, with the line endings and the baud rate that it asks for."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any

from pymeasure.adapters import Adapter
from pymeasure.instruments import Instrument
from pyvisa.constants import InterfaceType

from drivers.errors import LinkFault
from drivers.instruments.wiring import Wiring
from drivers.links.any_link import AnyLink, interface_of

_RESET = "*RST"


class _Resource:
    """What drivers expect of `adapter.connection`, which is usually PyVISA's resource."""

    def __init__(self, adapter: "DriverAdapter", address: str, seconds: float) -> None:
        self.resource_name = address
        self.interface_type = InterfaceType[interface_of(address) or "unknown"]
        self.timeout = 1000 * seconds
        """A driver may change this, to no effect: the bench file's holds."""
        self.clear = adapter.flush_read_buffer
        self.close = adapter.close


class DriverAdapter(Adapter):
    """Serves one connection. Once it is closed, a driver that still runs can send nothing more."""

    def __init__(self, wiring: Wiring, follows_a_failure: bool = False) -> None:
        super().__init__()
        self._wiring = wiring
        self._follows_a_failure = follows_a_failure
        self._options = dict(wiring.options)
        self._link: AnyLink | None = None
        self._is_closed = False
        self.withholds_reset = False
        self.errors: list[Any] = []
        """What the driver has read from the error queue by itself, and would only log."""
        self.connection: Any = _Resource(self, wiring.connection.address, wiring.connection.timeout)

    def __del__(self) -> None:
        """See `VisaLink.__del__`."""

    def prefer(self, options: Mapping[str, Any]) -> None:
        """Take a driver's options as `VISAAdapter` would. The bench file's come first."""
        for_this_link = options.get(interface_of(self._wiring.connection.address), {})
        self._options = {**for_this_link, **options, **self._wiring.options}

    def opened(self) -> AnyLink:
        """The link. It opens at first use, since only then are the driver's options known."""
        if self._link is None and not self._is_closed:
            self._link = AnyLink(self._wiring.connection, self._options, self._follows_a_failure)
            self._link.open()
        if self._link is None or self._is_closed:
            self.close()
            raise LinkFault(f"The {self._wiring.name} is not connected.")
        return self._link

    def close(self) -> None:
        self._is_closed = True
        if self._link:
            self._link.close()

    def flush_read_buffer(self) -> None:
        self.opened().drain()

    def _write(self, command: str, **kwargs: Any) -> None:
        if self.withholds_reset and _RESET in command.upper():
            units = [unit for unit in command.split(";") if unit.strip(" :").upper() != _RESET]
            if not (command := ";".join(units)):
                return
        is_socket = self._wiring.connection.address.upper().endswith("SOCKET")
        ending = self._options.get("write_termination", "\n" if is_socket else "\r\n")
        self.opened().send(command, (command + (ending or "")).encode("latin-1"))

    def _write_bytes(self, content: bytes, **kwargs: Any) -> None:
        self.opened().send(bytes(content).decode("latin-1"), bytes(content))

    def _read(self, **kwargs: Any) -> str:
        return self._line().decode("latin-1").removesuffix(self._reply_ending)

    def _read_bytes(self, count: int, break_on_termchar: bool = False, **kwargs: Any) -> bytes:
        link = self.opened()
        if break_on_termchar:
            return self._line()
        return link.read_bytes(count) if count >= 0 else link.read_bytes(1) + link.drain()

    def _line(self) -> bytes:
        return self.opened().read_until(self._reply_ending[-1].encode("latin-1"))

    @property
    def _reply_ending(self) -> str:
        return self._options.get("read_termination") or "\n"


def construct(driver: type[Instrument], link: DriverAdapter, wiring: Wiring) -> Instrument:
    """The driver on that link. If its constructor sends a reset, that is withheld.

    PyMeasure drops a driver's options for the link unless it opens the link itself. So a class
    between the driver and `Instrument` takes them on their way.
    """

    class TakesOptions(Instrument):
        def __init__(
            self, adapter: Any, name: str, includeSCPI: bool | None = None, **options: Any
        ) -> None:
            link.prefer(options)
            super().__init__(adapter, name, includeSCPI)

    def check_set_errors(self: Instrument) -> Any:
        errors = driver.check_set_errors(self)
        link.errors += errors if isinstance(errors, list) else []
        return errors

    members = {"__module__": driver.__module__, "check_set_errors": check_set_errors}
    on_our_link = type(driver.__name__, (driver, TakesOptions), members)
    link.withholds_reset = True
    with warnings.catch_warnings(action="ignore"):  # they address the driver's author
        instrument: Instrument = on_our_link(link, **constructor_arguments(driver, wiring))
    link.withholds_reset = False
    return instrument


def constructor_arguments(driver: type[Instrument], wiring: Wiring) -> dict[str, Any]:
    """Raises `ValueError` for one that the constructor does not name."""
    _, *others = inspect.signature(driver).parameters.values()  # the first is the adapter
    named = {one.name: one for one in others if one.kind is one.POSITIONAL_OR_KEYWORD}
    allowed = [name for name in named if name != "name"]
    if strangers := [name for name in wiring.arguments if name not in allowed]:
        raise ValueError(
            f"{driver.__name__} takes no argument {strangers[0]}, only "
            f"{', '.join(allowed) or 'its address'}"
        )
    needs_name = "name" in named and named["name"].default is inspect.Parameter.empty
    return {**wiring.arguments, "name": wiring.name} if needs_name else dict(wiring.arguments)
