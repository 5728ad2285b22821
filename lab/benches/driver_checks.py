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


def check_use(file: BenchFile, conditions: Conditions, steps: Sequence[Step]) -> list[str]:
    """Within its range, a driver may still round a value, or know only some. Returns warnings."""
    used = [name for name in (*conditions.settings, *conditions.log) if name not in conditions.own]
    warnings = []
    for instrument in file.instruments:
        wiring = file.wiring(instrument, RealClock())
        if names := [name for name in used if name in {**wiring.settings, **wiring.readings}]:
            warnings += _check_use_of(wiring, names, steps)
    return warnings


def _check_use_of(wiring: Wiring, names: list[str], steps: Sequence[Step]) -> list[str]:
    from drivers.instruments.fit import Fit, Misfit

    fit = Fit.unconnected(wiring)
    for name in wiring.settings.keys() & names:
        try:
            fit.check_values(name, dict.fromkeys(step.settings[name] for step in steps))
        except Misfit as misfit:
            raise InputError(f"The setting {name}: {misfit.problem}") from None
    return fit.unit_warnings(names)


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
