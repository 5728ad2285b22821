"""A run's raw sweeps in other formats, a block at a time."""

from collections.abc import Iterator
from pathlib import Path

import h5netcdf
import numpy as np

from lab.errors import InputError
from lab.files import quantities
from lab.measurements.kinds import stored_plan
from lab.reports.tables import Table, table
from lab.reports.writing import file_name, replacing, write_csv
from lab.runs.run import Run


def export(run: Run, form: str, out: Path) -> None:
    run.verify()
    if not run.entries:
        raise InputError(f"{run.folder} holds no sweeps yet.")
    if out.resolve().parent == run.folder.resolve() and out.is_file():
        raise InputError(f"{out} is part of a run, and nothing overwrites a run. Choose another.")
    if form != "touchstone" and out.is_dir():
        raise InputError(f"{out} is a folder. A {form} export is one file: name it with --out.")
    {"csv": _csv, "touchstone": _touchstone, "netcdf": _netcdf}[form](run, out)


def _csv(run: Run, out: Path) -> None:
    own = plan.export_rows(run) if (plan := stored_plan(run)) else None
    write_csv(out, (run.marked(part, "simulated", "partial") for part in own or _rows(run)))


def _rows(run: Run) -> Iterator[Table]:
    columns = run.columns()
    del columns["scene"], columns["purpose"]
    about = {name: columns.pop(name) for name in ("sweep", "label", "reference")}
    about["time_s"] = columns.pop("time")
    for name, positions in columns.items():
        if name.removesuffix("_reported") in run.rotary_axes:
            about[f"{name}_deg"] = np.degrees(positions)
        else:
            about[f"{name}_mm"] = 1000 * positions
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
    if out.is_file():
        raise InputError(f"{out} is a file. A touchstone export is a folder of files.")
    out.mkdir(parents=True, exist_ok=True)
    measured_scenes = {entry.step.scene for entry in run.entries if not entry.step.reference}
    marks = [mark.capitalize() for mark in ("simulated", "partial") if run.marks()[mark]]
    for entry in run.entries:
        network = run.network(entry)
        pose = quantities.places(entry.step.pose, run.rotary_axes)
        measured = f"Raw sweep. Measured: {', '.join(run.parameters)}; other terms are zero."
        network.comments = "\n".join([*(f"{mark} run." for mark in marks), measured, *pose])
        # A plate's name says where the changer stood.
        parts = [
            place
            for role, place in zip(entry.step.pose, pose, strict=True)
            if not (entry.step.label and role == "changer")
        ]
        name = file_name(
            "_".join([f"{entry.index:06d}", entry.step.label[:24], *parts]).replace("=", "")
        )
        text = network.write_touchstone("sweep", return_string=True, skrf_comment=False, form="ri")
        # A scan's visits would repeat points of its grid. A reference plate is a scene of its own.
        is_scanned = entry.step.scene in measured_scenes or "x" in entry.step.pose
        folder = out / "reference" if entry.step.reference and is_scanned else out
        folder.mkdir(exist_ok=True)
        (folder / f"{name}.s{network.nports}p").write_text(str(text), encoding="utf-8")


def _netcdf(run: Run, out: Path) -> None:
    """Real and imaginary parts apart, since netCDF has no complex type."""
    coordinates = run.coordinates()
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
                for block in run.blocks(len(run.entries)):
                    places[block] = run.positions(run.entries[block], role)
