"""Chooses the plots of some sweeps: their level and phase against whatever varied."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.formatting import hertz
from lab.reports.result import Plot
from lab.reports.run_plots import Scale, draw_curves, draw_map, draw_traces, time_scale
from lab.runs.variables import REPEAT, Variable, cells, is_scattered, named_at
from procedures.rows import Entry

Read = Callable[[Sequence[Entry], str, slice], Complexes]
"""Like `Run.values`."""
Sweeps = NDArray[np.intp]
"""Places in a list of entries."""
_MOST_CURVES = 8  # in one panel, so that its legend can be read
_MOST_MAIN_PLOTS = 4
_SHORTEST_SIDE = 4  # points of a map over two axes


def sweep_plots(
    entries: Sequence[Entry],
    varied: Sequence[Variable],
    frequencies: Floats,
    parameters: Sequence[str],
    read: Read,
    remark: str,
) -> list[Plot]:
    """All plots of the first parameter, and the main one of the others. `remark` ends a caption."""
    changing = [variable for variable in varied if len(variable.levels) > 1]
    first, *others = (
        _Plotter(entries, changing, frequencies, name, read, remark) for name in parameters
    )
    return first.plots() + [plotter.plots()[0] for plotter in others]


@dataclass
class _Plotter:
    entries: Sequence[Entry]
    varied: Sequence[Variable]
    frequencies: Floats
    parameter: str
    read: Read
    remark: str

    @cached_property
    def _middle(self) -> Complexes:
        """Each sweep at the band's middle."""
        column = len(self.frequencies) // 2
        return self.read(self.entries, self.parameter, slice(column, column + 1))[:, 0]

    @cached_property
    def _strongest(self) -> int:
        return int(np.nan_to_num(np.abs(self._middle)).argmax())

    def plots(self) -> list[Plot]:
        """The two variables with the most values make the main plot.

        It is drawn for each combination of the others, if those are few. Otherwise it goes
        through the strongest point, and so does a cut along each of the others.
        """
        has_band, ranked = len(self.frequencies) > 1, self._ranked()
        if not ranked or (has_band and not ranked[0].is_number):
            return [self._traces([one for one in ranked if not one.is_number])]
        if is_scattered(ranked):
            return self._scattered(ranked)
        along, across = ranked[0], ranked[1:2]
        others = [one for one in ranked[2:] if one.name != REPEAT]
        main = self._map if across and _make_a_map(along, across[0]) else self._curves
        _, firsts = np.unique(cells(others, len(self.entries)), return_index=True)
        if len(firsts) <= _MOST_MAIN_PLOTS:
            plots = [main(along, across, sweep) for sweep in sorted(firsts.tolist())]
        else:
            plots = [main(along, across, self._strongest)]
            plots += [self._curves(other, [], self._strongest) for other in others]
        if has_band:
            plots.append(self._traces([one for one in ranked if not one.is_number] or [along]))
        return plots

    def _ranked(self) -> list[Variable]:
        """Numbers before names, and more values before fewer. A few repeats come last."""

        def rank(variable: Variable) -> tuple[bool, bool, int]:
            is_minor = variable.name == REPEAT and len(variable.levels) <= _MOST_CURVES
            return is_minor, not variable.is_number, -len(variable.levels)

        fastest_first = self.varied[::-1]
        return sorted(fastest_first, key=rank)

    def _through(self, sweep: int, free: Sequence[Variable]) -> tuple[Sweeps, str]:
        """The newest sweep at each value of `free`, and in words what stands as at that sweep."""
        held = [one for one in self.varied if one not in free and one.name != REPEAT]
        places = cells(held, len(self.entries))
        newest_first = np.flatnonzero(places == places[sweep])[::-1]
        _, firsts = np.unique(cells(free, len(self.entries))[newest_first], return_index=True)
        return newest_first[firsts], f", where {named_at(held, sweep)}" if held else ""

    def _caption(self, what: str, held: str = "") -> str:
        return f"{self.parameter} {what}{held}. {self.remark}"

    def _at_middle(self, what: str) -> str:
        return f"at {hertz(self.frequencies[len(self.frequencies) // 2])} {what}"

    def _scale(self, variable: Variable, sweeps: Sweeps) -> Scale:
        values = variable.in_table(variable.levels[variable.indices[sweeps]])
        return Scale(variable.caption, values, is_length=variable.unit == "m")

    def _times(self, sweeps: Sweeps) -> Scale:
        times = np.array([entry.time for entry in self.entries])
        scale = time_scale(times - times.min())
        return Scale(scale.caption, scale.values[sweeps])

    def _curves(self, along: Variable, across: Sequence[Variable], through: int) -> Plot:
        sweeps, held = self._through(through, [*across, along])
        families = cells(across, len(self.entries))[sweeps]
        curves = {}
        for family in _a_few(np.unique(families)):
            own = sweeps[families == family]
            scale = self._times(own) if along.name == REPEAT else self._scale(along, own)
            curves[named_at(across, own[0])] = scale, self._middle[own]
        what = self._at_middle(f"against {'time' if along.name == REPEAT else along.name}")
        if len(curves) < len(np.unique(families)):
            what += f", for {len(curves)} of the {len(np.unique(families))} values of "
            what += across[0].name
        return Plot(self._caption(what, held), partial(draw_curves, curves, self.parameter))

    def _map(self, along: Variable, across: Sequence[Variable], through: int) -> Plot:
        pair = [along, *across]
        sweeps, held = self._through(through, pair)
        first, second = sorted(pair, key=lambda one: (one.name != "x", one.name == "y"))
        x, y = self._scale(first, sweeps), self._scale(second, sweeps)
        draw = partial(draw_map, x, y, self._middle[sweeps], self.parameter, is_scattered(pair))
        what = self._at_middle(f"over {first.name} and {second.name}")
        return Plot(self._caption(what, held), draw, height=4)

    def _scattered(self, ranked: Sequence[Variable]) -> list[Plot]:
        """Points on no grid are shown in their order, and where they lie if two values say that."""
        curve = self._times(np.arange(len(self.entries))), self._middle
        draw = partial(draw_curves, {"": curve}, self.parameter)
        plots = [Plot(self._caption(self._at_middle("against time")), draw)]
        places = [variable for variable in ranked if variable.name != REPEAT]
        if len(places) == 2 and _make_a_map(*places):
            plots.insert(0, self._map(places[0], places[1:], 0))
        return plots

    def _traces(self, free: Sequence[Variable]) -> Plot:
        every, held = self._through(self._strongest, free)
        sweeps = _a_few(every)
        names = [named_at(free, n) or self.entries[n].step.label for n in sweeps.tolist()]
        values = self.read([self.entries[n] for n in sweeps], self.parameter, slice(None))
        what = "against frequency"
        if len(sweeps) < len(every):
            what += f", in {len(sweeps)} of {len(every)} sweeps"
        traces = dict(zip(names, values, strict=True))
        draw = partial(draw_traces, self.frequencies, traces, self.parameter)
        return Plot(self._caption(what, held), draw)


def _make_a_map(along: Variable, across: Variable) -> bool:
    """Otherwise they make a family of curves."""
    if not all(one.is_number and np.isfinite(one.levels).all() for one in (along, across)):
        return False
    is_a_surface = along.unit == across.unit and along.unit in ("m", "rad")
    fewest = _SHORTEST_SIDE if is_a_surface else _MOST_CURVES + 1
    return len(across.levels) >= fewest


def _a_few(many: Sweeps) -> Sweeps:
    """Spread evenly, with the first and the last."""
    return np.take(many, np.unique(np.linspace(0, len(many) - 1, _MOST_CURVES).round().astype(int)))
