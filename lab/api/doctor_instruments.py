"""The doctor's look at the other instruments. It changes nothing, unless it is asked to."""

import math
from collections.abc import Iterator

from drivers.bench.instruments import Instruments
from drivers.conditions import shown
from drivers.errors import BenchError, Fault
from drivers.instruments import conventions
from drivers.instruments.device import Device
from drivers.instruments.fit import Fit
from drivers.instruments.wiring import NONE
from drivers.protocols import Diagnosis

_WAY_BACK = "Run `lab doctor --make-safe`, or resume the run that left it so."
_GIVEN_UP = "Runs that do not use it now take it to be off. Make sure by hand that it is."


def examine_instruments(
    instruments: Instruments, make_safe: bool
) -> Iterator[tuple[str, Diagnosis]]:
    """After `make_safe`, only a setting that is seen not to be safe still holds up a run."""
    if make_safe:
        instruments.use(instruments.settings, ())
        if unconfirmed := instruments.make_safe():
            yield "safe values", Diagnosis(True, " ".join(unconfirmed))
    for device in instruments.devices:
        try:
            yield from ((device.wiring.name, found) for found in _examine(device, make_safe))
        except BenchError as error:
            yield device.wiring.name, Diagnosis(True, str(error))
            if make_safe and isinstance(error, Fault) and device.wiring.settings:
                for name in device.wiring.settings:
                    device.forget_that_set(name)
                yield device.wiring.name, Diagnosis(False, _GIVEN_UP)


def _examine(device: Device, was_made_safe: bool) -> Iterator[Diagnosis]:
    wiring = device.wiring
    Fit.unconnected(wiring).check([*wiring.settings, *wiring.readings])
    device.look_at(wiring.settings, wiring.readings)
    device.connect()
    identity = device.contact.identity
    yield Diagnosis(False, f"Found {identity}." if identity else "It does not say what it is.")
    for name in wiring.settings:
        yield from _setting(device, name, was_made_safe)
    for name in wiring.readings:
        device.connect()  # a reading that fails ends the connection
        try:
            yield _reading(device, name)
        except BenchError as error:
            yield Diagnosis(True, str(error))


def _setting(device: Device, name: str, was_made_safe: bool) -> Iterator[Diagnosis]:
    wired = device.wiring.settings[name]
    unit, safe = wired.setting.unit, shown(wired.setting.safe, wired.setting.unit)
    found = None if wired.read_back == NONE else device.value_of(name, wired.path)
    is_safe = found is not None and abs(found - wired.setting.safe) <= wired.tolerance
    if was_made_safe and (is_safe or found is None):
        device.forget_that_set(name)
    way_back = "Mend the cause, or put it right by hand." if was_made_safe else _WAY_BACK
    if found is None:
        yield Diagnosis(False, f"{name} cannot be read back, so no run can tell that it is lost.")
    elif is_safe:
        yield Diagnosis(False, f"{name} is at its safe value of {safe}.")
    else:
        text = f"{name} is at {shown(found, unit)}, and not at its safe value of {safe}."
        yield Diagnosis(True, f"{text} {way_back}")
    switch = device.outputs.of(name)
    if switch and (is_on := device.outputs.is_on(switch)) is not None:
        if is_on and device.outputs.is_ours(switch):
            yield Diagnosis(True, f"A run has left its output on. {way_back}")
        else:
            yield Diagnosis(False, f"Its output, {switch.path}, is {'on' if is_on else 'off'}.")


def _reading(device: Device, name: str) -> Diagnosis:
    wired = device.wiring.readings[name]
    switch = conventions.switched_on_by_reading(device.contact.session.control(wired.path))
    if switch and not device.outputs.is_on(switch):
        return Diagnosis(False, f"{name} is not read, since that would switch the output on.")
    value = device.read(name)
    if math.isnan(value):
        return Diagnosis(True, f"{name} overflows. Check the sensor and the instrument's range.")
    return Diagnosis(False, f"{name} reads {value / wired.scale:.6g} {wired.unit}".strip() + ".")
