"""The conditions of each sweep: the settings, the waits for a reading, and what is logged."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self

from drivers.axes import Pose, moving
from drivers.conditions import shown
from drivers.errors import BenchError
from drivers.events import EventKind
from drivers.layout import Layout

if TYPE_CHECKING:
    from drivers.bench.bench import Bench

LONGEST_WAIT_S = 3600.0
"""Unless a wait gives its own. A judgement: a small climate chamber settles within it."""
_LOOKS_IN_A_WAIT = 20  # a judgement: enough to see a controller's oscillation
_CLOSEST_LOOKS_S, _FARTHEST_LOOKS_S = 0.05, 10.0


@dataclass(frozen=True, kw_only=True)
class Wait:
    """A reading has settled once it has stayed `within` that much for so many `seconds`."""

    within: float
    seconds: float
    near: float | str | None = None
    """A value, or the name of a setting. The reading must then be `within` that much of it."""
    timeout: float = LONGEST_WAIT_S

    def __post_init__(self) -> None:
        if not (self.within > 0 and self.seconds >= 0):
            raise ValueError("within must lie above zero, and the time must not be negative")
        if self.near is None and not self.seconds:
            raise ValueError("without near, it takes some time to tell that a reading has settled")
        if not self.seconds < self.timeout < math.inf:
            raise ValueError(f"timeout must be longer than the {self.seconds:g} s of the wait")


@dataclass(frozen=True)
class Conditions:
    """What a run needs of the other instruments. The record keeps it, to resume with."""

    settings: Sequence[str] = ()
    log: Sequence[str] = ()
    wait_for: Mapping[str, Wait] = field(default_factory=dict)
    own: Sequence[str] = ()
    """The settings and readings that are functions of the procedure, and in no bench file."""

    @classmethod
    def stored(cls, about: Mapping[str, Any] | None) -> Self:
        keys = dict(about or {})
        waits = {name: Wait(**wait) for name, wait in keys.pop("wait_for", {}).items()}
        return cls(**keys, wait_for=waits)

    def about(self, layout: Layout) -> dict[str, Any]:
        """For the record. Raises `LimitError` for a name that the bench lacks."""
        units = {name: layout.setting(name).unit for name in self.settings}
        units |= {name: layout.reading(name).unit for name in self.log}
        return {"conditions": asdict(self), "units": units}


class _Settling:
    """The latest values of one reading: the fewest that span the time of its wait."""

    def __init__(self, wait: Wait, settings: Mapping[str, float]) -> None:
        self.wait = wait
        self.target = settings.get(wait.near) if isinstance(wait.near, str) else wait.near
        self._seen: deque[tuple[float, float]] = deque()

    def add(self, time: float, value: float) -> None:
        self._seen.append((time, value))
        while len(self._seen) > 1 and time - self._seen[1][0] >= self.wait.seconds:
            self._seen.popleft()

    @property
    def is_settled(self) -> bool:
        times, values = zip(*self._seen, strict=True)
        if times[-1] - times[0] < self.wait.seconds or not all(map(math.isfinite, values)):
            return False
        if self.target is None:
            return bool(max(values) - min(values) <= self.wait.within)
        return all(abs(value - self.target) <= self.wait.within for value in values)

    def complaint(self, name: str, unit: str) -> str:
        values = [value for _, value in self._seen]
        low, high = (shown(float(f"{end(values):.6g}"), unit) for end in (min, max))
        wanted = shown(self.wait.within, unit)
        if self.target is not None:
            wanted += f" of {shown(self.target, unit)}"
        return (
            f"{name} has not settled within {wanted} in {self.wait.timeout:g} s: it last read "
            f"from {low} to {high}. Check the instrument and what it measures; then resume, which "
            "waits as long again."
        )


class Conditioner:
    """Brings about each step's conditions for the loop. A `Fault` is the loop's to retry."""

    def __init__(
        self,
        bench: "Bench",
        conditions: Conditions,
        stand: Callable[[float], None],
        log: Callable[[EventKind, str], None],
    ) -> None:
        """`stand` lets so many seconds pass, and raises if someone stops or pauses the run."""
        self._bench, self._instruments = bench, bench.instruments
        self._stand, self._log = stand, log
        self._logged, self._waits = conditions.log, conditions.wait_for
        self._settings = dict.fromkeys(conditions.settings)
        self._readings = dict.fromkeys(conditions.log)
        self._settled_at = -math.inf
        self.owes_a_wait = True
        self._instruments.use(self._settings, self._readings)

    @property
    def is_in_use(self) -> bool:
        return bool(self._settings or self._readings)

    def take_up(self, settings: Iterable[str], readings: Iterable[str] = ()) -> bool:
        """As a script names more. Returns whether there are new ones, which need connecting."""
        before = len(self._settings) + len(self._readings)
        self._settings |= dict.fromkeys(settings)
        self._readings |= dict.fromkeys(readings)
        if len(self._settings) + len(self._readings) == before:
            return False
        self._instruments.use(self._settings, self._readings)
        return True

    def before_move(self, pose: Pose) -> None:
        """Nobody is asked to reach into a bench whose settings are not at their safe values."""
        layout = self._bench.layout
        if not self._settings:
            return
        if any(layout.axes[role].by_hand for role in moving(self._bench.stages.pose, pose)):
            self._apply({name: layout.settings[name].safe for name in self._settings})

    def establish(self, settings: Mapping[str, float]) -> None:
        """Set these, let them settle, and wait for the readings if anything has changed."""
        if self.is_in_use:
            self._apply(settings)
        if self.owes_a_wait and self._waits:
            self._wait_until_settled(settings)
        self.owes_a_wait = False

    def readings(self) -> Mapping[str, float]:
        return self._instruments.read(self._logged) if self.is_in_use else {}

    def _apply(self, settings: Mapping[str, float]) -> None:
        """The time to settle is kept, so that a fault in the midst of it cannot cut it short."""
        self._bench.layout.check_settings(settings)
        self._stand(0)  # nothing is switched on once someone has said stop
        clock = self._bench.clock
        if (seconds := self._instruments.apply(settings)) is not None:
            self.owes_a_wait = True
            self._settled_at = max(self._settled_at, clock.now() + seconds)
        if self._settled_at > -math.inf:
            self._stand(self._settled_at - clock.now())
            self._settled_at = -math.inf

    def _wait_until_settled(self, settings: Mapping[str, float]) -> None:
        clock, layout = self._bench.clock, self._bench.layout
        series = {name: _Settling(wait, settings) for name, wait in self._waits.items()}
        shortest = min(wait.seconds for wait in self._waits.values())
        interval = min(max(shortest / _LOOKS_IN_A_WAIT, _CLOSEST_LOOKS_S), _FARTHEST_LOOKS_S)
        self._log(EventKind.WAITING, f"Waiting for {' and '.join(series)} to settle.")
        began = clock.now()
        while True:
            values, now = self._instruments.read(series), clock.now()
            for name, one in series.items():
                one.add(now, values[name])
            unsettled = {name: one for name, one in series.items() if not one.is_settled}
            if not unsettled:
                return
            for name, one in unsettled.items():
                if now - began > one.wait.timeout:
                    raise BenchError(one.complaint(name, layout.unit_of(name)))
            self._stand(interval)
