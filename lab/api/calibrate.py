"""Measuring the standards that a plan's `calibration` needs. Nothing moves."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import ConfigDict

from analysis.findings import Severity
from analysis.formatting import level
from drivers.errors import BenchError, Stopped
from lab.api.calibrate_files import STAMP, CalibrationFiles, Wanted
from lab.api.run import simulated_rig
from lab.errors import InputError, public_errors
from lab.files.calibration import CalibrationSpec
from lab.files.documents import Document
from lab.files.fields import Model
from lab.measurements.base.plan import SweepSpec
from lab.measurements.earlier_runs import read_document
from lab.measurements.kinds import read_plan
from lab.running.rig import Rig, open_rig, real_bench
from lab.running.signals import stop_on_signals
from lab.running.standards import Walk, connections_for, parameters_to_measure
from lab.runs.run import CALIBRATE, Run
from procedures.acquisition import Acquisition
from procedures.record import FILE, Record
from procedures.unchanged import ChangedError

Say = Callable[[str], None]


class _SweepOfPlan(Model):
    """The rest of a plan may name files that are yet to be measured."""

    model_config = ConfigDict(extra="ignore")
    sweep: SweepSpec


def calibrate(plan: Path, bench: Path | None, sim: bool, out: Path | None, say: Say) -> None:
    file, document = real_bench(bench, sim), read_document(plan)
    named, sweep = document.data.get("calibration"), document.build(_SweepOfPlan).sweep
    with public_errors(document.file.name):
        settings = replace(sweep.settings, parameters=parameters_to_measure(sweep.parameters))
        if file:
            file.layout.check_sweep(settings)
    is_simulated = file is None or file.clock is not None
    wanted = Wanted(settings, connections_for(settings.parameters), is_simulated)
    files = CalibrationFiles.choose(wanted, plan.parent, named, out)
    with public_errors(), _rig(document, bench) as rig, _record(rig, files, wanted) as record:
        try:
            _measure(rig, record, files, wanted, say)
        except (BenchError, InputError, Stopped) as error:
            error.args = (_how_it_ended(record, error),)
            raise
        if remarks := record.status().reason:
            say(remarks)
    section = files.section(plan.parent, named)
    text = files.write_section(section)
    say(f"Wrote {', '.join(map(str, files.paths.values()))}.")
    say(f"{plan} names them." if files.is_as_named else f"Put this into {plan}:\n\n{text}\n")
    if missing := [name for name in settings.parameters if name not in sweep.parameters]:
        needed = ", ".join([*sweep.parameters, *missing])
        say(f"The correction needs more traces: give the plan's sweep `parameters: [{needed}]`.")
    section.pop("ideals", None)  # `lab check` tries those
    _tell_terms(document.changed(section, document.fetch), Run(files.folder), say)


def _rig(document: Document, bench: Path | None) -> AbstractContextManager[Rig]:
    if bench:
        return open_rig(bench, home=False, position=None)
    keys = {key: value for key, value in document.data.items() if key != "calibration"}
    plan = read_plan(document.changed(keys, document.fetch))
    return simulated_rig(plan, home=False, position=None)


def _record(rig: Rig, files: CalibrationFiles, wanted: Wanted) -> Record:
    if (files.folder / FILE).exists():
        return Record.reopen(files.folder)
    return rig.create_record(files.folder, CALIBRATE, wanted.settings, also={STAMP: files.stamp})


def _measure(rig: Rig, record: Record, files: CalibrationFiles, wanted: Wanted, say: Say) -> None:
    with (
        stop_on_signals() as stop,
        rig.writing(record),
        Acquisition(rig.bench, record, wanted.settings, should_stop=stop.is_set) as loop,
    ):
        loop.move({})  # it only connects, so that nobody is asked to work on a bench that fails
        run = Run(record.folder)
        if run.entries:
            names = ", ".join(entry.step.label for entry in run.entries)
            say(f"Going on in {files.folder}, which has {names}. Another --out starts anew.")
        if run.is_corrected is not False:
            say(
                f"The analyser's own correction {'is' if run.is_corrected else 'may be'} on. The "
                "standards are measured with it, so it must stay as it is for the runs. For raw "
                "data, give the plan `sweep.correction: off`."
            )
        save = partial(files.save, wanted.connections)
        walk = Walk(rig, loop, record, wanted.connections, save, say)
        walk.go_through()
        for text in walk.kept_in_spite_of:
            say(f"Warning: a standard was kept in spite of this. {text}")


def _how_it_ended(record: Record, error: Exception) -> str:
    """The record also says what could not be made safe."""
    reason = record.status().reason or str(error)
    if isinstance(error, ChangedError):
        return f"{reason} {record.folder} holds that unfinished calibration: give another --out."
    if next(record.latest_entries(), None):
        return f"{reason}\nWhat was measured is in {record.folder}. The same command goes on."
    return reason


def _tell_terms(section: Document, run: Run, say: Say) -> None:
    """From the files, as a run will solve them."""
    with public_errors(run.folder):
        terms = section.build(CalibrationSpec).solved(run.frequencies, run.parameters).terms
    for finding in terms.findings:
        if finding.level is not Severity.NOTE:
            say(f"Warning: {finding.text}")
    directivity = terms.terms["forward directivity"] / terms.terms["forward reflection tracking"]
    leak, match = (
        level(float(np.median(np.abs(term))))
        for term in (directivity, terms.terms["forward source match"])
    )
    say(f"Port {run.parameters[0][1]} has a directivity of {leak} and a source match of {match}.")
