"""The rectangle within which `lab align` moves. It is checked whole, before anything moves."""

from dataclasses import dataclass, replace

from drivers.axes import ROUNDING, Pose
from drivers.errors import LimitError
from drivers.layout import Layout

Span = tuple[float, float]
_GROWING_STEPS = 50  # so a side ends within a fiftieth of the margin from what stops it


@dataclass(frozen=True)
class Area:
    """Any move between two of its points is within the limits, at any of the probe's angles."""

    layout: Layout
    held: Pose
    """The axes that stand still meanwhile."""
    spans: dict[str, Span]
    """Of x and y, and of `polarization` if the bench has it."""
    growth: float = 0.0
    """The step by which it was grown."""

    def grown(self, margin: float) -> "Area":
        """By that much on each side, or as far as the travel and the keep-out boxes allow."""
        step = margin / _GROWING_STEPS
        area = replace(self, growth=step)
        for _ in range(_GROWING_STEPS):
            for role in "xy":
                axis = self.layout.axes[role]
                low, high = area.spans[role]
                lower = max(low - step, axis.travel[0] + axis.backlash)
                area = area.if_free(role, (min(lower, low), high))
                area = area.if_free(role, (area.spans[role][0], min(high + step, axis.travel[1])))
        return area

    def if_free(self, role: str, span: Span) -> "Area":
        """With that span if it is within the limits, and else as it is."""
        other = replace(self, spans=self.spans | {role: span})
        try:
            other.check()
        except LimitError:
            return self
        return other

    @property
    def corners(self) -> tuple[Pose, Pose]:
        """The lowest, with the overshoot that takes up backlash, and the highest."""
        axes = self.layout.axes
        lowest = {role: low - axes[role].backlash for role, (low, _) in self.spans.items()}
        highest = {role: high for role, (_, high) in self.spans.items()}
        return {**self.held, **lowest}, {**self.held, **highest}

    def check(self) -> None:
        self.layout.check_region(*self.corners)

    def limit(self, role: str, side: int) -> str | None:
        """What keeps the lower (0) or the upper (1) side from going further, if anything does."""
        ends = list(self.spans[role])
        ends[side] += self.growth if side else -self.growth
        if self.if_free(role, (ends[0], ends[1])) is not self:
            return None
        axis = self.layout.axes[role]
        is_inside = axis.travel[0] + axis.backlash <= ends[side] <= axis.travel[1]
        return "next to a keep-out box" if is_inside else "the end of the travel"

    def contains(self, role: str, position: float) -> bool:
        low, high = self.spans[role]
        return low - ROUNDING <= position <= high + ROUNDING

    def __str__(self) -> str:
        ends = ((role, *self.spans[role]) for role in "xy")
        return " and ".join(f"{r} = {1000 * a:z.0f} to {1000 * b:z.0f} mm" for r, a, b in ends)
