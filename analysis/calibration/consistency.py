"""Whether the standards read as their layers say.

Any three standards fix some bilinear map, so that alone proves nothing. But a bench's map is nearly
a straight line through zero: what bends or shifts it are echoes and leakage, which come late, and
so turn with frequency. Each standard is therefore predicted from the reference alone (the plain
ratio), from two others (a line), and from three if there are so many (a parabola). What the bench
adds to each misfit averages out over the band. A standard that is not as stated leaves a steady
part.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.calibration.passivity import LEAST_CONTRAST, phase_sign_reversed
from analysis.calibration.repeats import Repeats
from analysis.calibration.smooth import FEWEST_POINTS, transmission_ripple
from analysis.calibration.standards import Standard, are_alike, combined_shifts
from analysis.calibration.sweep_checks import is_negligible, is_same_data, same_sweep
from analysis.findings import Finding, doubt, warning
from analysis.slips import SIGNIFICANT, Slip, likeliest_slip

# These limits are judgements. A wave of amplitude A that comes τ late averages over the band B to
# at most A/(π·B·τ). Stray waves may be half the direct one.
_STRAY = 0.5
_LEAKAGE_SECONDS, _ECHO_SECONDS = 0.5e-9, 2e-9  # the earliest: round the plate; to a horn and back
_MOST_STRAY = 2.0  # at one frequency, as a full-wave model of a small plate's bench has it
_STEADY_LEAKAGE = 0.15  # what passes close by the plate's edge hardly comes late
_RIPPLE_LEFT = (
    0.3  # of its rms, in the mean: with coarse steps, a late echo may seem to turn slowly
)
_AS_STATED = 0.05  # of a plate's effect on the wave; data sheets of one plastic differ by so much
_SAME_PLATE = 0.002  # likewise; two plates hardly agree so closely by chance
_CLEARLY_NO_AIR = 0.2  # a change of the wave that no ripple hides

Restated = tuple[Finding, Sequence[Complexes]]
"""What to say of a slip in the stated set-up, and the standards' coefficients without it."""


@dataclass(frozen=True)
class Misfit:
    """Of one prediction. The sizes are means over the band, on the scale of the thru."""

    standard: Standard
    others: Sequence[Standard]
    steady: complex
    ripple: float
    """The rms of what is not steady."""
    of_bench: float
    """The most that early echoes and leakage leave in the mean."""
    uncertainty: float
    """From drift, the repeats, and what the standards state."""
    tolerance: float
    """What standards give that are only roughly as stated."""

    @property
    def _excused(self) -> float:
        return float(np.hypot(self.of_bench, _RIPPLE_LEFT * self.ripple))

    @property
    def excess(self) -> float:
        """What neither the bench nor one standard uncertainty explains."""
        return float(
            np.sqrt(max(abs(self.steady) ** 2 - self._excused**2 - self.uncertainty**2, 0))
        )

    @property
    def is_clear(self) -> bool:
        return bool(abs(self.steady) > np.hypot(self._excused, SIGNIFICANT * self.uncertainty))

    @property
    def is_gross(self) -> bool:
        bounds = [self._excused, SIGNIFICANT * self.uncertainty, self.tolerance]
        return bool(abs(self.steady) > np.linalg.norm(bounds))

    @property
    def size(self) -> float:
        """Against what sound standards may have. A slip makes ripple too, so that is no excuse."""
        bounds = [self.of_bench, SIGNIFICANT * self.uncertainty, self.tolerance]
        return abs(self.steady) / float(np.linalg.norm(bounds))


@dataclass(frozen=True)
class StandardsCheck:
    """The first of `standards` is the reference."""

    frequency: Floats
    standards: Sequence[Standard]

    def misfits(self) -> list[Misfit]:
        return [
            _misfit(self.frequency, standard, others, self.standards[0])
            for standard in self.standards[1:]
            for others in self._predictors(standard)
        ]

    def with_misfit_as_uncertainty(self) -> list[Standard]:
        """Each standard is taken as uncertain by as much as it reads otherwise than stated.

        Standards that are wrong alike hardly disagree with each other, and against the reference
        their error passes for leakage. Once one is clearly off, it is no longer excused as that.
        """
        misfits, shape = self.misfits(), self.frequency / self.frequency.mean()
        is_one_off = any(misfit.is_clear for misfit in misfits)
        widened: list[Standard] = []
        for standard in self.standards:
            own = [misfit for misfit in misfits if misfit.standard is standard]
            shifts, turn = dict(standard.shifts), np.exp(1j * np.angle(standard.known))
            worst = max(own, key=lambda misfit: misfit.excess, default=None)
            if worst and worst.excess:
                along = np.exp(1j * np.angle(worst.steady))
                shifts["misfit", len(widened)] = worst.excess * along * turn * shape
            if own and is_one_off:  # the first is against the reference alone
                shifts["misfit of all"] = own[0].steady * turn * shape
            widened.append(replace(standard, shifts=shifts))
        return widened

    def findings(self, samples: Sequence[Repeats], restated: Iterable[Restated]) -> list[Finding]:
        """The samples and the restated set-ups are tried only if the standards do not fit."""
        misfits = [misfit for misfit in self.misfits() if misfit.is_clear]
        if not misfits:
            return []
        worst = max(misfits, key=lambda misfit: (misfit.is_gross, misfit.size))
        share = abs(worst.steady) / (np.abs(1 - worst.standard.known).mean() or 1)
        text = (
            f"The standard '{worst.standard.name}' does not read as its layers say: against "
            f"{' and '.join(repr(other.name) for other in worst.others)}, it is off by "
            f"{100 * share:.0f} % of its effect on the wave."
        )
        if not worst.is_gross:
            text += (
                " Check every standard's thickness and ε: if all are wrong alike, little of that "
                "shows here, and the result can be off by more than its uncertainty."
            )
            return [warning("standards-imperfect", text)]
        text += (
            " Check each standard's file, thickness and ε, the angle, and that it fills the beam."
        )
        disagree = doubt("standards-disagree", text)
        if len(self.frequency) < FEWEST_POINTS:  # one resonance of the room can mimic any slip
            return [disagree]
        slips = [
            Slip(finding, max(misfit.size for misfit in tried))
            for finding, standards in self._slips(worst, samples, restated)
            if (tried := StandardsCheck(self.frequency, standards).misfits())
            and not any(misfit.is_gross for misfit in tried)
        ]
        named = likeliest_slip(worst.size, slips, floor=1 / SIGNIFICANT)
        return [*filter(None, [named]), disagree]

    def apart_from(
        self, sample: Repeats, value: Complexes, nominal: Complexes | None
    ) -> list[Finding]:
        """A sample's `value` must not be a standard's, unless its `nominal` says that it should."""
        ripple = float(np.median(transmission_ripple(self.frequency, value)))
        like_air = min(max(LEAST_CONTRAST, 2 * ripple), _CLEARLY_NO_AIR)
        for standard in self.standards:
            # A sample may be a plate's twin within its ripple by chance, but is never like air.
            effect = float(np.abs(1 - standard.known).mean())
            least = _SAME_PLATE * effect if effect else like_air
            is_alike = is_negligible(value - standard.known, least)
            is_meant = nominal is not None and is_negligible(nominal - standard.known, 2 * least)
            other = f"the standard '{standard.name}'"
            if is_same_data(sample.mean, standard.measured.mean) or (is_alike and not is_meant):
                return [same_sweep(f"'{sample.name}'", other)]
            for number, sweep in enumerate(sample.sweeps, 1):
                if any(is_same_data(sweep, its) for its in standard.measured.sweeps):
                    return [same_sweep(f"repeat {number} of '{sample.name}'", other)]
        return []

    def _predictors(self, standard: Standard) -> Iterator[list[Standard]]:
        """The reference, and then with it the one and the two standards that are nearest."""
        chosen = [self.standards[0]]
        yield chosen
        for other in sorted(self.standards, key=lambda s: np.abs(s.known - standard.known).mean()):
            is_new = not any(are_alike(other.known, used.known) for used in chosen)
            if other is not standard and is_new and len(chosen) < 3:
                chosen = [*chosen, other]
                yield chosen

    def _slips(
        self, worst: Misfit, samples: Sequence[Repeats], restated: Iterable[Restated]
    ) -> Iterator[tuple[Finding, list[Standard]]]:
        """Each usual slip, with the standards as they would be without it."""
        read = [standard.measured for standard in self.standards]
        conjugated = [replace(plate, sweeps=plate.sweeps.conj()) for plate in read]
        yield phase_sign_reversed(), self._reading(conjugated)
        involved = [worst.standard, *worst.others]
        suspects = [n for n, s in enumerate(self.standards) if any(s is i for i in involved)]
        for one in suspects:
            for other, plate in enumerate([*read, *samples]):
                if (other > one or other not in suspects) and plate.mean.all():
                    swapped = [*read, *samples]
                    swapped[one], swapped[other] = plate, read[one]
                    yield _swapped(read[one], plate), self._reading(swapped[: len(read)])
        for finding, known in restated:
            yield finding, [replace(s, known=k) for s, k in zip(self.standards, known, strict=True)]

    def _reading(self, read: Sequence[Repeats]) -> list[Standard]:
        return [replace(s, measured=r) for s, r in zip(self.standards, read, strict=True)]


def _swapped(standard: Repeats, other: Repeats) -> Finding:
    return doubt(
        "files-swapped",
        f"The sweeps of the standard '{standard.name}' and of '{other.name}' seem swapped: the "
        "other way round, the standards read as their layers say.",
    )


def _misfit(
    frequency: Floats, standard: Standard, others: Sequence[Standard], reference: Standard
) -> Misfit:
    plates = [standard, *others]
    known = np.array([plate.known for plate in plates])
    weights = _weights(known)
    # A frequency counts less where the others are so alike that they predict badly.
    trust = 1 / (np.abs(weights) ** 2).sum(axis=0)

    def mean(values: Complexes | Floats) -> complex:
        return complex(np.average(values, weights=trust))

    def in_all(errors: Complexes | Floats) -> float:
        return mean(np.linalg.norm(errors, axis=0)).real

    bench = reference.measured.mean / reference.known
    read = np.array([plate.measured.mean for plate in plates]) / bench
    misfit = (weights * read).sum(axis=0) * np.exp(-1j * np.angle(standard.known))
    steady, shape = mean(misfit), frequency / mean(frequency)
    scatter = weights * np.array([plate.measured.scatter for plate in plates]) / bench
    stray = _unturned(frequency, len(others))
    # A stray wave acts in proportion to how far the plates are apart. While it is weaker than the
    # direct wave, that holds for them as read too, so layers that claim too much excuse nothing.
    apart = [known, read] if stray < 1 else [known]
    remoteness = min(mean(np.abs(at[0] - at[1:]).prod(axis=0)).real for at in apart)
    return Misfit(
        standard,
        others,
        steady,
        ripple=mean(np.abs(misfit - steady * shape) ** 2).real ** 0.5,
        of_bench=stray * remoteness,
        uncertainty=in_all(np.vstack([scatter, combined_shifts(plates, weights)])),
        tolerance=_AS_STATED * in_all(weights * (1 - known)) + np.finfo(float).eps,
    )


def _weights(known: Complexes) -> Complexes:
    """1 for the first plate, and for the others minus their weight in its prediction (Lagrange)."""
    wanted, nodes = known[0], known[1:]
    if len(nodes) == 1:  # the line through zero
        return np.array([np.ones_like(wanted), -wanted / nodes[0]])
    weights = [np.ones_like(wanted)]
    for number, node in enumerate(nodes):
        rest = np.delete(nodes, number, axis=0)
        weights.append(-((wanted - rest) / (node - rest)).prod(axis=0))
    return np.array(weights)


def _unturned(frequency: Floats, predictors: int) -> float:
    """How much of the bench's stray waves may stay in the mean. Only a plain ratio has leakage."""
    delay, least = (_LEAKAGE_SECONDS, _STEADY_LEAKAGE) if predictors == 1 else (_ECHO_SECONDS, 0.0)
    turned = max(np.pi * float(np.ptp(frequency)) * delay, _STRAY / _MOST_STRAY)
    return max(_STRAY / turned, least)
