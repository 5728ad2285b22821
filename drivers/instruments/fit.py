"""Whether a bench file fits its driver. That can be told without connecting, for the most part."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from pymeasure.instruments import Instrument

from drivers.errors import LimitError
from drivers.instruments import conventions
from drivers.instruments.adapter import DriverAdapter, construct, constructor_arguments
from drivers.instruments.catalogue import is_stock, load_driver
from drivers.instruments.controls import Control, NoChannel, find, to_send
from drivers.instruments.units import Unit, require_unit
from drivers.instruments.wiring import NONE, Wired, WiredSetting, Wiring

_IF_WRONG = "If the driver is wrong, leave out the units, and the numbers pass as they are"


class Misfit(LimitError):
    """A key of the bench file asks for what the driver does not have."""

    def __init__(self, key: tuple[str, ...], problem: str) -> None:
        self.key = key
        self.problem = problem if problem.endswith((".", "?")) else f"{problem}."
        super().__init__(f"The bench file's {'.'.join(key)}: {self.problem}")


def driver_of(wiring: Wiring) -> type[Instrument]:
    with _blaming("instruments", wiring.name, "driver"):
        driver = load_driver(wiring.driver, wiring.registered())
    with _blaming("instruments", wiring.name, "arguments"):
        constructor_arguments(driver, wiring)
    return driver


@contextmanager
def _blaming(*key: str, may_lack_channels: bool = False) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if not (may_lack_channels and isinstance(error, NoChannel)):
            raise Misfit(key, str(error)) from error


class _Unplugged(DriverAdapter):
    """Commands go nowhere, and a question fails."""

    def _write(self, command: str, **kwargs: object) -> None:
        pass


class Fit:
    """Each check raises `Misfit`, and sends nothing."""

    def __init__(self, wiring: Wiring, instrument: Instrument, is_whole: bool = True) -> None:
        """It is not whole if its constructor, which may add channels and limits, has not run."""
        self._wiring = wiring
        self._instrument = instrument
        self._is_whole = is_whole

    @classmethod
    def unconnected(cls, wiring: Wiring) -> "Fit":
        """Another package's constructor is not run, since it might connect in a way of its own."""
        driver, adapter = driver_of(wiring), _Unplugged(wiring)
        adapter.close()
        if is_stock(driver):
            with suppress(Exception):  # it needs an answer from the instrument
                return cls(wiring, construct(driver, adapter, wiring))
        bare = driver.__new__(driver)
        with suppress(Exception):  # so may a channel's constructor
            Instrument.__init__(bare, adapter, wiring.name, includeSCPI=False)
        return cls(wiring, bare, is_whole=False)

    def check(self, names: Iterable[str]) -> None:
        """The instrument's `setup`, and these of its settings and readings."""
        wiring = self._wiring
        for path, value in wiring.setup.items():
            with self._key("instruments", wiring.name, "setup", path):
                self._check_setup(self._writable(path), value)
        for name in names:
            if name in wiring.settings:
                self._check_setting(name, wiring.settings[name])
            else:
                with self._key("readings", name, "property"):
                    control = self._readable(wiring.readings[name].path)
                    _require_own_unit(control, wiring.readings[name])

    def check_values(self, name: str, values: Iterable[float], key: str | None = None) -> None:
        wired = self._wiring.settings[name]
        with self._key("settings", name, *([key] if key else [])):
            control = find(self._instrument, wired.path)
            if self._knows_limits(control):
                for value in values:
                    to_send(control, wired, value)

    def _check_setup(self, control: Control, value: object) -> None:
        outputs = [wired.output for wired in self._wiring.settings.values()]
        if control.name in conventions.SWITCHES or control.path in outputs:
            raise ValueError(
                "an output must not go on before the safe value is set. Take it out of setup, and "
                f"give the setting `output: {control.path}`"
            )
        if control.path in [wired.path for wired in self._wiring.settings.values()]:
            raise ValueError("that property is a setting too. Take it out of setup")
        if unit := self._wiring.setup_units.get(control.path):
            sent = f"it would be sent {value} for {unit}. A bare number is sent as it is"
            require_unit(control, Unit(unit), sent)
        if self._knows_limits(control):
            control.accepted(value)

    def _check_setting(self, name: str, wired: WiredSetting) -> None:
        with self._key("settings", name, "property"):
            _require_own_unit(self._writable(wired.path), wired)
        self.check_values(name, wired.setting.range, "range")
        self.check_values(name, [wired.setting.safe], "safe")
        with self._key("settings", name, "output"):
            if switch := conventions.output_of(self._instrument, wired):
                _require_writable(switch)
                for state in (True, False):
                    switch.accepted(state)
        if wired.read_back and wired.read_back != NONE:
            with self._key("settings", name, "read_back"):
                _require_own_unit(self._readable(wired.read_back), wired)

    def _key(self, *key: str) -> AbstractContextManager[None]:
        return _blaming(*key, may_lack_channels=not self._is_whole)

    def _knows_limits(self, control: Control) -> bool:
        return self._is_whole or not control.is_dynamic

    def _writable(self, path: str) -> Control:
        control = find(self._instrument, path)
        _require_writable(control)
        return control

    def _readable(self, path: str) -> Control:
        control = find(self._instrument, path)
        if not control.is_readable:
            raise ValueError(f"{path} can only be set, and not read")
        return control


def _require_writable(control: Control) -> None:
    if not control.is_writable:
        raise ValueError(f"{control.path} can only be read, and not set")


def _require_own_unit(control: Control, wired: Wired) -> None:
    """The description of a property with several values may give the unit of another."""
    if wired.item is None:
        written = f"`unit` is {wired.unit}" if wired.unit else f"it would be sent {wired.base_unit}"
        require_unit(
            control,
            Unit(wired.base_unit, wired.scale),
            f"{written}. `unit` is that of the property's own numbers, and not one to show them "
            f"in. {_IF_WRONG}",
        )
