"""Holds a bench file's instruments against their drivers, without connecting."""

from collections.abc import Sequence

from drivers.instruments.wiring import Wiring
from lab.benches.analyser import address_warnings
from lab.benches.clocks import RealClock
from lab.benches.file import BenchFile
from lab.errors import InputError
from lab.files.documents import Document
from procedures.conditions import Conditions
from procedures.steps import Step


def check_drivers(file: BenchFile, document: Document) -> None:
    """Raises `InputError` with the line of a key that its driver cannot serve."""
    if not file.instruments:
        return
    from drivers.instruments.fit import Fit, Misfit

    for name in file.instruments:
        wiring = file.wiring(name, RealClock())
        try:
            Fit.unconnected(wiring).check([*wiring.settings, *wiring.readings])
        except Misfit as misfit:
            raise InputError(f"{document.place(misfit.key)}: {misfit.problem}") from None


def check_use(file: BenchFile, conditions: Conditions, steps: Sequence[Step]) -> None:
    """Within its range, a driver may still round a value, or know only some."""
    used = [name for name in conditions.settings if name not in conditions.own]
    for instrument in file.instruments:
        wiring = file.wiring(instrument, RealClock())
        if names := [name for name in used if name in wiring.settings]:
            _check_use_of(wiring, names, steps)


def _check_use_of(wiring: Wiring, names: list[str], steps: Sequence[Step]) -> None:
    from drivers.instruments.fit import Fit, Misfit

    fit = Fit.unconnected(wiring)
    for name in names:
        try:
            fit.check_values(name, dict.fromkeys(step.settings[name] for step in steps))
        except Misfit as misfit:
            raise InputError(f"The setting {name}: {misfit.problem}") from None


def instrument_warnings(file: BenchFile) -> list[str]:
    """Raises `InputError` if an address is malformed."""
    from drivers.links.any_link import as_visa, serial_port

    return [
        warning
        for name, spec in file.instruments.items()
        if not serial_port(spec.address)
        for warning in address_warnings(
            as_visa(spec.address), spec.adapter, spec.visa, f"instruments.{name}"
        )
    ]
