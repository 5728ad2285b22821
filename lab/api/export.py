"""A run's raw sweeps in other formats, a block at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path

import h5netcdf
import numpy as np

from analysis.tables import Table, table
from drivers.conditions import shown
from lab.api.run_files import part_of_a_run, refuse_file_of_a_run
from lab.errors import InputError, public_errors
from lab.files import quantities
from lab.files.simulated import OPENING_BYTES
from lab.measurements.kinds import stored_plan
from lab.reports.folder import is_of_a_run
from lab.reports.verdict import FINDINGS
from lab.reports.writing import file_name, is_link, replacing, write_csv
from lab.runs.run import MARKS, Run
from lab.runs.variables import table_columns
from procedures.record import FILE
from procedures.steps import Step

_RAW_SWEEP = "Raw sweep. Measured:"
_VISITS = "reference"
_LONGEST_SETTINGS = 40  # characters of a file's name


def export(run: Run, form: str, out: Path) -> None:
    """It replaces only an earlier export of the same format."""
    run.verify()
    if not run.entries:
        raise InputError(f"{run.folder} holds no sweeps yet.")
    _refuse_part_of_a_run(out)
    if form == "touchstone":
        _touchstone(run, out)
        return
    if out.is_dir():
        raise InputError(f"{out} is a folder. A {form} export is one file: name it with --out.")
    write, is_ours = {"csv": (_csv, _is_our_csv), "netcdf": (_netcdf, _is_our_netcdf)}[form]
    _refuse_unless(is_ours, out)
    with public_errors(run.folder):
        write(run, out)


def _refuse_part_of_a_run(out: Path) -> None:
    """Other names in a run's folder, and in its results, are the user's."""
    refuse_file_of_a_run(out)
    is_a_verdict = out.name.casefold() == FINDINGS and is_of_a_run(out.parent.resolve())
    if is_a_verdict or is_of_a_run(out.resolve()):
        raise part_of_a_run(out)
    for path in (out, out.parent):
        if (path.parent / FILE).exists():
            _refuse_link(path)


def _refuse_link(path: Path) -> None:
    if is_link(path):
        raise InputError(f"{path} is a link, and nothing is written through it. Choose another.")


def _refuse_unless(is_ours: Callable[[Path], bool], path: Path) -> None:
    _refuse_link(path)
    if path.exists() and not (path.is_file() and is_ours(path)):
        raise InputError(
            f"{path} is no earlier export in this format, and is not overwritten. Move it, or "
            "choose another --out."
        )


def _opening(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(OPENING_BYTES).decode(errors="replace")


def _is_our_csv(path: Path) -> bool:
    header = _opening(path).partition("\n")[0].split(",")
    return {"re", "im"} <= set(header) and tuple(header[-2:]) == MARKS


def _is_our_touchstone(path: Path) -> bool:
    return _RAW_SWEEP in _opening(path)


def _is_our_netcdf(path: Path) -> bool:
    try:
        with h5netcdf.File(path, "r") as file:
            return {"procedure", *MARKS} <= set(file.attrs)
    except (OSError, ValueError):
        return False


def _csv(run: Run, out: Path) -> None:
    own = plan.export_rows(run) if (plan := stored_plan(run)) else None
    write_csv(out, (run.marked(part, *MARKS) for part in own or _rows(run)))


def _rows(run: Run) -> Iterator[Table]:
    entries = run.entries
    steps = [entry.step for entry in entries]
    about = table(
        sweep=np.array([entry.index for entry in entries], int),
        label=np.array([step.label for step in steps], object),
        reference=[step.reference for step in steps],
        time_s=[entry.time for entry in entries],
    )
    later = ("parameter", "frequency_hz", "re", "im", *MARKS)
    about |= table_columns([*run.places_of(entries), *run.settings_of(steps)], [*about, *later])
    about |= table_columns(run.readings_of(entries), [*about, *later], "logged")
    for block in run.blocks(len(run.entries)):
        for parameter in run.parameters:
            values = run.values(run.entries[block], parameter)
            yield table(
                **{name: column[block, None] for name, column in about.items()},
                parameter=parameter,
                frequency_hz=run.frequencies,
                re=values.real,
                im=values.imag,
            )


def _touchstone(run: Run, out: Path) -> None:
    """One file for each sweep, in the folder `out`."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. A touchstone export is a folder of files.")
    paths = _touchstone_paths(run, out)
    _refuse_link(out / _VISITS)
    for path in {*out.glob("*.s?p"), *(out / _VISITS).glob("*.s?p")}.difference(paths):
        if path.is_file() and _is_our_touchstone(path):  # a job would read both as one scan
            raise InputError(f"{path} is from another export. Choose another --out.")
    for path in paths:
        _refuse_unless(_is_our_touchstone, path)
    measured = f"{_RAW_SWEEP} {', '.join(run.parameters)}; other terms are zero."
    for entry, path in zip(run.entries, paths, strict=True):
        network = run.network(entry)
        pose = quantities.places(entry.step.pose, run.rotary_axes)
        network.comments = "\n".join([measured, *(network.comments or "").splitlines(), *pose])
        text = network.write_touchstone("sweep", return_string=True, skrf_comment=False, form="ri")
        with replacing(path) as draft:
            draft.write_text(str(text), encoding="utf-8")


def _touchstone_paths(run: Run, out: Path) -> list[Path]:
    measured_scenes = {entry.step.scene for entry in run.entries if not entry.step.reference}
    ports = run.network(run.entries[0]).nports
    paths = []
    for entry in run.entries:
        step = entry.step
        pose = quantities.places(step.pose, run.rotary_axes)
        # A plate's name says where the changer stood.
        parts = [
            place
            for role, place in zip(step.pose, pose, strict=True)
            if not (step.label and role == "changer")
        ]
        words = [f"{entry.index:06d}", *_named_settings(run, step), step.label[:24]]
        name = file_name("_".join([*words, *parts]).replace("=", ""))
        # A scan's visits would repeat points of its grid. A reference plate is a scene of its own.
        is_scanned = step.scene in measured_scenes or "x" in step.pose or not step.scene
        folder = out / _VISITS if step.reference and is_scanned else out
        paths.append(folder / f"{name}.s{ports}p")
    return paths


def _named_settings(run: Run, step: Step) -> list[str]:
    """As in `bias4V`. So many that they would crowd out the pose are left to the comments."""
    words = [name + shown(value, run.unit_of(name)) for name, value in step.settings.items()]
    fits = len("_".join(words)) <= _LONGEST_SETTINGS
    return [word.replace(" ", "") for word in words] if fits else []


def _netcdf(run: Run, out: Path) -> None:
    """Real and imaginary parts apart, since netCDF has no complex type."""
    coordinates = run.without_traces()
    with replacing(out) as draft:
        coordinates.to_netcdf(draft, engine="h5netcdf")
        with h5netcdf.File(draft, "a") as file:
            for parameter in run.parameters:
                real, imaginary = (
                    file.create_variable(f"{parameter}_{part}", ("sweep", "frequency"), float)
                    for part in ("re", "im")
                )
                for block in run.blocks(len(run.entries)):
                    values = run.values(run.entries[block], parameter)
                    real[block], imaginary[block] = values.real, values.imag
            for role in run.flown_axes:
                places = file.create_variable(f"{role}_at", ("sweep", "frequency"), float)
                places.attrs["units"] = run.unit_of(role)
                for block in run.blocks(len(run.entries)):
                    places[block] = run.positions(run.entries[block], role)
