"""Walks an operator through the standards of a calibration, and checks each one at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes
from analysis.calibration.error_terms import Traces, is_reflection
from analysis.calibration.solt_checks import (
    REFLECTS,
    THRU,
    Connection,
    Misfit,
    is_turned_over,
    misfits,
)
from analysis.formatting import level
from analysis.noise import noise_of_repeats
from drivers.errors import BenchError, LimitError
from lab.benches.operator import Key
from lab.running.rig import Rig
from lab.runs.run import Run
from procedures.acquisition import Acquisition
from procedures.record import Record
from procedures.steps import Step

_BOTH_WAYS = ("S11", "S21", "S12", "S22")
_NOISE, _KEPT = "noise", "kept"  # keys of the record's table `about`
_SIMULATED_TRIES = 6  # after so many failed checks, a simulated operator gives up


def parameters_to_measure(wanted: Sequence[str]) -> tuple[str, ...]:
    """Those of the simplest calibration that corrects the wanted ones."""
    for parameters in (("S11",), ("S22",), ("S11", "S21"), _BOTH_WAYS):
        if set(wanted) <= set(parameters):
            return parameters
    raise LimitError(
        f"sweep.parameters has {', '.join(wanted)}, and a calibration covers only ports 1 and 2."
    )


def connections_for(parameters: Sequence[str]) -> list[Connection]:
    ports = [int(name[1]) for name in parameters if is_reflection(name)]
    reflects = [Connection(standard, port) for port in ports for standard in REFLECTS]
    return [*reflects, THRU] if len(parameters) > 1 else reflects


class _Taken(NamedTuple):
    id: int
    traces: Traces


@dataclass
class Walk:
    """All that it knows is in the record, so a later process can go on with it."""

    rig: Rig
    loop: Acquisition
    record: Record
    connections: Sequence[Connection]
    save: Callable[[Mapping[Connection, Traces]], None]
    """Is given all sweeps that have passed, whenever those change."""
    say: Callable[[str], None]
    _failures: int = 0

    def go_through(self) -> None:
        while True:
            taken = self._taken()
            found = self._first_misfit(taken)
            passed = {one: traces for one, (_, traces) in taken.items()}
            for suspect in found[1].suspects if found else ():
                passed.pop(suspect, None)
            self.save(passed)
            if found:
                self._mend(taken, *found)
            elif missing := [one for one in self.connections if one not in taken]:
                self._go_on(taken, missing[0])
            else:
                return

    @property
    def kept_in_spite_of(self) -> list[str]:
        """What the checks said of sweeps that the operator has kept all the same."""
        kept = self.record.get(_KEPT, {})
        return [kept[str(id_)] for id_, _ in self._taken().values() if str(id_) in kept]

    def _taken(self) -> dict[Connection, _Taken]:
        """In the order in which they were measured."""
        run = Run(self.record.folder)
        return {
            self.connections[entry.step.row]: _Taken(
                entry.id, {name: run.values([entry], name)[0] for name in run.parameters}
            )
            for entry in run.all_entries
        }

    def _first_misfit(self, taken: dict[Connection, _Taken]) -> tuple[int, Misfit] | None:
        """With the id of the sweep that shows it. The thru is checked once all are there."""
        measured = {one: traces for one, (_, traces) in taken.items()}
        due = [one for one in list(taken)[-1:] if one != THRU]
        if THRU in taken and len(taken) == len(self.connections):
            due.append(THRU)
        for one in due:
            found = list(misfits(one, measured, self.record.get(_NOISE, {})))
            if found and str(taken[one].id) not in self.record.get(_KEPT, {}):
                is_certain = any(misfit.is_certain for misfit in found)
                return taken[one].id, Misfit(found[0].text, found[0].suspects, is_certain)
        return None

    def _go_on(self, taken: dict[Connection, _Taken], connection: Connection) -> None:
        last = next(reversed(taken), None)
        offers = {Key.BACK: f"go back to {self._name(last)}"} if last else {}
        if self._ask(self._news(taken), connection, offers) is Key.DONE:
            self._measure(connection)
        elif last:
            self.record.withdraw([taken[last].id])

    def _mend(self, taken: dict[Connection, _Taken], id_: int, misfit: Misfit) -> None:
        first = misfit.suspects[0]
        before = next((one for one in reversed(taken) if one not in misfit.suspects), None)
        offers = {} if misfit.is_certain else {Key.KEEP: "keep it all the same"}
        if before:
            offers[Key.BACK] = f"go back to {self._name(before)}"
        self._failures += 1
        if self.rig.simulation and self._failures == _SIMULATED_TRIES:
            raise BenchError(f"{misfit.text} The simulated operator gives up.")
        if self.rig.simulation and before and self._failures % 2 == 0:  # trying again did not help
            key = Key.BACK
        else:
            key = self._ask(misfit.text, first, offers)
        if key is Key.KEEP:
            self.record.put(_KEPT, self.record.get(_KEPT, {}) | {str(id_): misfit.text})
            return
        dropped = [*misfit.suspects, before] if before and key is Key.BACK else misfit.suspects
        self.record.withdraw(taken[one].id for one in dropped if one in taken)
        if key is Key.DONE:
            self.rig.bench.rehearsal = None  # the noise may have been misjudged too
            self._measure(first)

    def _ask(self, news: str, connection: Connection, offers: Mapping[Key, str]) -> Key:
        count = f"{self.connections.index(connection) + 1} of {len(self.connections)}"
        action = f"connect the {connection.standard} to the cable of port {connection.port}"
        if connection == THRU:
            action = "join the two cables, without the antennas"
        request = f"{count}: Please {action}, and press Enter."
        if simulation := self.rig.simulation:
            self.say(f"{news}\n{request}".strip())
            simulation.connect_standard(*connection)
            return Key.DONE
        operator = self.rig.operator
        return self.loop.wait_for(lambda heed: operator.request(news, request, offers, heed))

    def _measure(self, connection: Connection) -> None:
        number, bench = self.connections.index(connection), self.rig.bench
        shows_noise = bench.rehearsal is None
        sweep = self.loop.measure(number, Step({}, self._name(connection), number))
        if shows_noise and bench.rehearsal is not None:
            self._note_noise(bench.rehearsal, sweep)

    def _note_noise(self, first: Complexes, second: Complexes) -> None:
        """The least counts, since a connector may have been moving still."""
        known = self.record.get(_NOISE, {})
        parameters = self.record.get("requested")["parameters"]
        noise = {
            name: min(noise_of_repeats(one, other), known.get(name, np.inf))
            for name, one, other in zip(parameters, first, second, strict=True)
        }
        self.record.put(_NOISE, noise)

    def _news(self, taken: dict[Connection, _Taken]) -> str:
        if not taken:
            return ""
        last, (_, traces) = next(reversed(taken.items()))
        shown = last.transmission if last == THRU else last.reflection
        size = level(float(np.median(np.abs(traces[shown]))))
        news = f"{self._name(last).capitalize()} read {size} in {shown}."
        frequency = np.array(self.record.get("frequencies"))
        measured = {one: traces for one, (_, traces) in taken.items()}
        if last.standard == "open" and is_turned_over(frequency, measured, last.port):
            news += (
                " Followed down to 0 Hz, its phase is a short's. A raw port may read so, but make "
                "sure that the short and the open were not exchanged."
            )
        return news

    def _name(self, connection: Connection) -> str:
        has_two_ports = len({one.port for one in self.connections if one != THRU}) > 1
        port = f" at port {connection.port}" if has_two_ports and connection != THRU else ""
        return f"the {connection.standard}{port}"
