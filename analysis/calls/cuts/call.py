"""The call itself: its arguments, checked, become measured cuts and the set-up for a gain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from analysis import arguments as checked
from analysis.calls.co_polarization import co_polarization_of
from analysis.calls.cuts.gain import GainMethod, GainSetUp
from analysis.calls.cuts.measured import Measured
from analysis.calls.cuts.results import PatternCuts, analyse_antenna
from analysis.calls.gains import GainLike, GainStandard, KnownGain
from analysis.calls.given_scans import ScanLike, require_one_distance, samples_of
from analysis.calls.probe import Probe, probe_of
from analysis.cuts.pattern import USUAL_ECHO_LEVEL_DB, Site
from analysis.errors import DataError
from analysis.io.cut_files import facing
from analysis.io.networks import SweepLike, is_network, sweep_of
from analysis.io.samples import Samples
from analysis.scans.levels import USUAL_GAIN_UNCERTAINTY_DB
from analysis.surfaces import CUTS

CutsLike: TypeAlias = "ScanLike | SweepLike"
NamedMethod = Literal["direct", "two-antennas", "three-antennas"]

_ARGUMENTS_OF: dict[GainMethod | None, set[str]] = {
    None: set(),
    "comparison": set(),
    "direct": {"cables", "probe_gain_dbi"},
    "two-antennas": {"cables"},
    "three-antennas": {"cables", "third", "third_aperture"},
}


def pattern_cuts(
    scan: CutsLike,
    *,
    aperture: float,
    distance: float | None = None,
    frequency: float | None = None,
    gate: float | None = None,
    echo_level_db: float = USUAL_ECHO_LEVEL_DB,
    conjugate: bool = False,
    co_polarization: str | float | None = None,
    gain: GainStandard | NamedMethod | None = None,
    gain_uncertainty_db: float = USUAL_GAIN_UNCERTAINTY_DB,
    probe: Probe | str = "ideal",
    probe_gain_dbi: GainLike | None = None,
    cables: "SweepLike | None" = None,
    third: Sequence[CutsLike] | None = None,
    third_aperture: float | None = None,
    delay: float = 0.0,
) -> PatternCuts:
    """An antenna's beam figures and gain, from cuts in its far field. Lengths are in metres.

    scan: a `CutScan`, a list of them for a band, or what `read_scan` gives. An `skrf.Network` is
        the sweep of two antennas that face each other, and needs their `distance`.
    aperture: the antenna's largest size.
    frequency: the only one whose figures are wanted, in hertz. The band is still gated.
    gate: the span of a time gate, in seconds.
    gain: a `GainStandard`, "direct", "two-antennas" or "three-antennas".
    probe_gain_dbi: for "direct", one figure or (frequencies, gains), unless `probe` has a gain.
    cables: their loss in dB, or a Network of their thru, unless S21 is calibrated.
    third: a third antenna's scans with the antenna, and with the probe.
    delay: that of a lead or a filter within the antenna, in seconds.

    The other arguments are as those of `far_field`.
    """
    if is_network(scan) == (distance is None):
        raise DataError("A Network needs `distance`, in metres, and a scan has its own.")
    samples = _samples("the scan", scan, distance)
    size = checked.positive("aperture", aperture, "metres")
    if samples.has_bare_numbers:
        checked.require_metres(
            "aperture", size, max(samples.distance, checked.LARGEST_ORDINARY_LENGTH)
        )
    if checked.number("echo_level_db", echo_level_db, "dB") >= 0:
        raise DataError("echo_level_db must be below zero, such as -35.")
    if frequency is not None:  # as the samples have it, which may be rounded
        frequency = float(
            samples.frequencies[samples.number_of(checked.hertz_of("frequency", frequency))]
        )
    span = checked.gate_span(gate)
    site = Site(
        samples.distance, size, span, echo_level_db, samples.noise, samples.drift, frequency
    )

    method = _method(
        gain,
        cables=cables,
        probe_gain_dbi=probe_gain_dbi,
        third=third,
        third_aperture=third_aperture,
    )
    conjugate = checked.flag("conjugate", conjugate)
    for_gain = None
    if method:
        u_db = checked.number("gain_uncertainty_db", gain_uncertainty_db, "dB", least=0)
        for_gain = GainSetUp(
            method, u_db, conjugate, probe_of(probe), checked.seconds("delay", delay)
        )
        for_gain = _with_cables(for_gain, cables)
        if isinstance(gain, GainStandard):
            for_gain = _with_standard(for_gain, gain, samples)
        elif method == "direct":
            for_gain = _with_probe_gain(for_gain, probe_gain_dbi)
        elif method == "three-antennas":
            for_gain = _with_third(for_gain, third, third_aperture, samples)
    stated = co_polarization_of(co_polarization)
    antenna = Measured.of(samples, site, conjugate, None if samples.is_made_up else stated)
    return analyse_antenna(antenna, for_gain, stated is not None)


def require_probe_gain(probe: Probe, is_stated: bool) -> None:
    if not (is_stated or probe.has_gain):
        raise DataError(
            "gain: direct needs the probe's gain: give gain.gain, gain.gain_table, probe.gain or "
            "probe.pattern, as in `probe: {gain: 1.76 dBi}`, or to a call probe_gain_dbi"
        )


def _samples(name: str, given: Any, distance: float | None) -> Samples:
    if is_network(given):
        samples = facing(sweep_of(name, given), checked.positive("distance", distance, "metres"))
        given = replace(samples, has_bare_numbers=True)
    return samples_of(name, given, [CUTS])


def _method(gain: object, **given: object) -> GainMethod | None:
    """Refuses the arguments of other methods."""
    method: GainMethod | None = None
    if isinstance(gain, GainStandard):
        method = "comparison"
    elif gain is not None:
        method = checked.one_of("gain, if no GainStandard,", gain, get_args(NamedMethod))
    for name, value in given.items():
        if value is not None and name not in _ARGUMENTS_OF[method]:
            takers = " or ".join(repr(one) for one, names in _ARGUMENTS_OF.items() if name in names)
            raise DataError(f"{name} goes only with the gain {takers}.")
    return method


def _with_cables(set_up: GainSetUp, cables: Any) -> GainSetUp:
    if cables is None:
        return set_up
    if np.isscalar(cables):
        return replace(set_up, cable_loss=checked.number("cables, a loss,", cables, "dB", least=0))
    return replace(set_up, thru=sweep_of("cables", cables))


def _with_standard(set_up: GainSetUp, standard: GainStandard, antenna: Samples) -> GainSetUp:
    own = _samples("the standard", standard.scan, antenna.distance)
    return replace(
        set_up, known=standard.known, standard=standard, others=[own], other_size=standard.aperture
    )


def _with_probe_gain(set_up: GainSetUp, given: GainLike | None) -> GainSetUp:
    require_probe_gain(set_up.probe, given is not None)
    return replace(set_up, known=None if given is None else KnownGain.of("probe_gain_dbi", given))


def _with_third(
    set_up: GainSetUp, third: Sequence[CutsLike] | None, size: float | None, antenna: Samples
) -> GainSetUp:
    if not isinstance(third, list | tuple) or len(third) != 2:
        raise DataError("Three antennas need `third`: its scans with the antenna and the probe.")
    names = "the third with the antenna", "the third with the probe"
    others = [_samples(*pair, antenna.distance) for pair in zip(names, third, strict=True)]
    require_one_distance([antenna, *others])
    size = None if size is None else checked.positive("third_aperture", size, "metres")
    return replace(set_up, others=others, other_size=size)
