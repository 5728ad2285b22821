"""How a result shows at a prompt and in a notebook: the verdict first, and no arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from analysis.findings import Finding, Severity

_MOST_LINES = 12  # of figures, and of remarks: a screenful


def concerns_of(findings: Iterable[Finding]) -> list[Finding]:
    """The doubts, and then the warnings."""
    levels = Severity.DOUBT, Severity.WARNING
    found = [finding for finding in findings if finding.level in levels]
    return sorted(found, key=lambda finding: levels.index(finding.level))


def verdict_of(findings: Iterable[Finding]) -> str:
    """What is said before any figure."""
    doubts = [finding for finding in findings if finding.level == Severity.DOUBT]
    return f"Doubt: {doubts[0].text}" if doubts else "Trusted: no check raised a doubt."


def remarks_on(findings: Iterable[Finding]) -> list[str]:
    """The doubts and warnings that the verdict does not give."""
    concerns = concerns_of(findings)
    if concerns and concerns[0].level == Severity.DOUBT:
        del concerns[0]
    return [f"{finding.level.capitalize()}: {finding.text}" for finding in concerns]


@dataclass(frozen=True)
class Display:
    """`text` serves a `__repr__`, and `html` a `_repr_html_`. All fields are plain text."""

    verdict: str
    title: str
    figures: Sequence[tuple[str, str]] = ()
    """A figure, and what it is."""
    remarks: Sequence[str] = ()
    tables: Sequence[str] = ()
    """Their names."""

    def text(self) -> str:
        figures = [f"  {figure}: {meaning}" for figure, meaning in self.figures[:_MOST_LINES]]
        return "\n".join([self.verdict, self.title, *figures, *self._closing_lines()])

    def html(self) -> str:
        rows = "".join(
            f'<tr><th>{escape(figure)}</th><td style="text-align: left">{escape(meaning)}</td></tr>'
            for figure, meaning in self.figures[:_MOST_LINES]
        )
        closing = "".join(f"<p>{escape(line)}</p>" for line in self._closing_lines())
        # With this class, Jupyter does not take what stands between dollar signs for a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.verdict)}</b></p>'
            f"<p>{escape(self.title)}</p><table>{rows}</table>{closing}</div>"
        )

    def _closing_lines(self) -> list[str]:
        lines = list(self.remarks[:_MOST_LINES])
        left_out = len(self.figures[_MOST_LINES:]) + len(self.remarks[_MOST_LINES:])
        if left_out:
            lines.append(f"{left_out} more figures or remarks are left out here.")
        if self.tables:
            lines.append(f"Tables: {', '.join(self.tables)}")
        return lines
