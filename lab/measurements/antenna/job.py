"""`analysis: farfield`: an antenna's pattern from a planar scan."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from analysis.formatting import hertz
from analysis.io import pattern_writers
from analysis.planar import diagnostics
from analysis.planar.propagation import PlaneWaves
from analysis.planar.transform import FarField
from analysis.units import LIGHT_SPEED, decibels
from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency, Model, Size
from lab.measurements.antenna.keys import PatternKeys
from lab.measurements.antenna.results import Pattern, by_frequency
from lab.measurements.base.job import Job
from lab.measurements.planar import checks as scan_checks
from lab.measurements.planar.checks import Checks
from lab.measurements.planar.keys import Samples, featured, on_two_cores
from lab.measurements.planar.plots import CUT_PHI, CUT_THETA, draw_band
from lab.reports.large_table import Spool
from lab.reports.result import Plot, Result, Table, joined, table


class SecondPlane(Model):
    file: ScanFiles
    distance: Size


class FarFieldJob(Job, PatternKeys):
    file: ScanFiles
    frequency: Frequency | None = None
    second_plane: SecondPlane | None = None

    def analyse(self) -> Result:
        plane = self.second_plane
        second = (
            (self.read(plane.file, self.frequency, plane.distance), plane.distance)
            if plane
            else None
        )
        return pattern_result(self, self.read(self.file, self.frequency), second)


def pattern_result(
    keys: PatternKeys,
    samples: Samples,
    second: tuple[Samples, float] | None = None,
    noise: float | None = None,
    drift: float | None = None,
) -> Result:
    """`second` is a further plane with its distance. A run knows its `noise` and `drift` left."""
    result, co = Result("Far field"), keys.co_polar(tuple(samples.polarizations))
    result.old_notes += keys.notes(samples)
    result.old_warnings += keys.probe.warnings(samples.frequencies)
    result.add(scan_checks.sampling(samples.step, samples.frequencies.max()))
    gain_scale = _gain_scale(keys, co, samples, result)

    def pattern_at(frequency: float) -> Pattern:
        return Pattern.of(keys, co, samples, frequency, second=second)

    def scale_of(pattern: Pattern) -> float:
        beam = pattern.beam
        return (
            gain_scale(pattern.far) if gain_scale else math.sqrt(beam.directivity) / beam.strongest
        )

    def at_one(frequency: float) -> tuple[Pattern, dict[str, Table], Checks]:
        pattern = pattern_at(frequency)
        found = _tables(keys, pattern, scale_of(pattern) if gain_scale else None)
        return (
            pattern,
            found,
            scan_checks.examine(pattern.far, pattern.beam, pattern.valid, noise, drift),
        )

    def exported() -> Iterator[pattern_writers.Pattern]:
        """Worked out afresh for each file: a large scan's frequencies do not fit in memory."""
        for pattern in on_two_cores(pattern_at, samples.frequencies.tolist()):
            scale, beam = scale_of(pattern), pattern.beam
            yield pattern_writers.Pattern(
                pattern.far, scale, (scale * beam.strongest) ** 2 / beam.directivity
            )

    tables: defaultdict[str, Spool] = defaultdict(Spool)
    checks, shown, shown_cuts = [], featured(samples.frequencies), []
    for pattern, found, check in on_two_cores(at_one, samples.frequencies.tolist()):
        for name, rows in found.items():
            tables[name].append(rows)
        checks.append(check)
        shown_cuts += [found["cuts"]] * (check.frequency in shown)
        if check.frequency == shown[0]:
            result.add(_feature(keys, pattern, found))
            result.plots += pattern.plots(found["cuts"], keys.aperture)
    result.tables = {name: spool.finished() for name, spool in tables.items()}
    result.shown.append(
        ("The beam", _readable(dict(result.tables["summary"]), len(samples.polarizations)))
    )
    if len(shown) > 1:
        draw = partial(draw_band, joined(shown_cuts), sorted(shown))
        result.plots.append(Plot("Co-polar cuts across the band, where they are valid.", draw, 3))
    result.add(scan_checks.checks_result(checks))
    per_degree = math.ceil(
        math.radians(4) * keys.aperture * samples.frequencies.max() / LIGHT_SPEED
    )
    remark = f"Power is {'realised gain' if gain_scale else 'directivity'}."
    patterns = pattern_writers.PatternSet(exported, samples.frequencies, per_degree, remark)
    writers = (pattern_writers.WRITERS[form] for form in keys.export or ())
    result.exports = {name: partial(write, patterns) for name, write in writers}
    return result


def _tables(keys: PatternKeys, pattern: Pattern, gain_scale: float | None) -> dict[str, Table]:
    found = {"cuts": pattern.rows(CUT_THETA, np.array(CUT_PHI)), "summary": pattern.summary()}
    if gain_scale:
        found["summary"]["gain_dbi"] = decibels([gain_scale * pattern.beam.amplitude])
        found["summary"]["total_gain_dbi"] = decibels([gain_scale * pattern.beam.strongest])
    if asked := keys.directions:
        found["pattern"] = pattern.rows(np.degrees(asked.theta), np.degrees(asked.phi))
    if keys.natural_grid:
        found["grid"] = pattern.natural_rows()
    if keys.planes:
        found["planes"] = _planes(pattern.far, keys.planes)
    return found


def _gain_scale(
    keys: PatternKeys, co: str, samples: Samples, result: Result
) -> Callable[[FarField], float] | None:
    """What makes the far field's power the realised gain."""
    if (spec := keys.gain) is None:
        return None
    if spec.standard is None:
        result.old_notes.append(
            "Gain by the direct method: S21 is taken as calibrated at the antenna's and the "
            "probe's ports."
        )
        return lambda far: 2 * far.scan.k
    result.old_notes.append(
        f"Gain by comparison with {spec.standard[0].path.name}, scanned with the same probe and "
        f"settings."
    )
    only = samples.frequencies[0] if len(samples.frequencies) == 1 else None
    standard = keys.read(spec.standard, only, spec.distance)

    def scale(far: FarField) -> float:
        frequency, own = (
            far.scan.frequency,
            co if len(standard.polarizations) == 2 else standard.polarizations[0],
        )
        peak = Pattern.of(keys, own, standard, frequency, spec.distance).beam.strongest
        return float(10 ** (spec.known_db(frequency) / 20) / peak)

    return scale


def _planes(far: FarField, heights: tuple[float, ...]) -> Table:
    """On the scan's grid with its steps halved, about the antenna's axis."""
    scan, waves = far.scan, PlaneWaves(far, max(heights))
    x, y = (np.linspace(axis[0], axis[-1], 2 * len(axis) - 1) for axis in (scan.x, scan.y))
    scanned = ["xy".index(name) for name in scan.fields]
    fields = np.array([waves.field(x, y, z)[scanned] for z in heights])
    return table(
        frequency_hz=scan.frequency,
        z_mm=1000 * np.reshape(heights, (-1, 1, 1, 1)),
        polarization=np.reshape(list(scan.fields), (-1, 1, 1)),
        x_mm=1000 * x[:, None],
        y_mm=1000 * y,
        re=fields.real,
        im=fields.imag,
    )


def _feature(keys: PatternKeys, pattern: Pattern, found: dict[str, Table]) -> Result:
    """The headline figures, and the checks that one frequency settles for all."""
    far, beam, result = pattern.far, pattern.beam, Result("")
    row = {name: column[0] for name, column in found["summary"].items()}
    at, name = f"at {hertz(far.scan.frequency)}", "gain" if "gain_dbi" in row else "directivity"
    widths = " × ".join("none" if math.isnan(w) else f"{math.degrees(w):.1f}°" for w in beam.widths)
    result.headlines = [
        (f"{row[f'{name}_dbi']:.2f} dBi", f"{name} {at}"),
        (f"θ {row['peak_theta_deg']:.2f}°, φ {row['peak_phi_deg']:.1f}°", "beam peak"),
        (widths, "beamwidths along x and y"),
        scan_checks.valid_headline(pattern.valid),
    ]
    if len(far.scan.fields) == 1:
        result.old_warnings.append(
            f"Only the {pattern.co} polarisation is scanned, and the other is taken as zero. The "
            "cross-polar and circular components and the axial ratio are therefore not known, "
            "and the directivity is too high if the antenna radiates cross-polar power."
        )
    elif beam.strongest > math.sqrt(2.2) * beam.amplitude:
        result.old_warnings.append(
            f"The cross-polar field is the stronger. Is co_polarization really {pattern.co}?"
        )
    if diagnostics.looks_reversed(far, keys.aperture):
        result.old_warnings.append(
            "The phase convention looks reversed: the data fit a wave that runs towards the "
            "antenna "
            "better than one that leaves it. That mirrors the pattern. If the receiver's phase "
            f"rises with distance, set `conjugate: {str(not keys.conjugate).lower()}`."
        )
    else:
        result.old_notes.append(
            "Phase convention: the data fit a wave that leaves the antenna, with time as exp(+jωt)."
        )
    if row.get("total_gain_dbi", -math.inf) > row["directivity_dbi"] + 0.5:
        result.old_warnings.append(
            "The gain exceeds the directivity. Check the calibration and the probe's gain."
        )
    return result


def _readable(summary: Table, polarizations: int) -> dict[str, list[str]]:
    names = {
        "directivity_dbi": "Directivity (dBi)",
        "gain_dbi": "Co-polar gain (dBi)",
        "peak_theta_deg": "Peak θ (°)",
        "peak_phi_deg": "Peak φ (°)",
        "beamwidth_x_deg": "Width x (°)",
        "beamwidth_y_deg": "Width y (°)",
        "side_lobe_x_db": "Side lobe x (dB)",
        "side_lobe_y_db": "Side lobe y (dB)",
        **({"axial_ratio_db": "Axial ratio (dB)"} if polarizations == 2 else {}),
    }
    return by_frequency(summary, names)
