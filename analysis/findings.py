"""What an analysis has to say about its own result."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class Severity(StrEnum):
    NOTE = "note"
    """How the result was obtained."""
    WARNING = "warning"
    """Worth reading; the headline figure stands within its uncertainty."""
    DOUBT = "doubt"
    """The headline figure may be wrong by more than its uncertainty."""


@dataclass(frozen=True)
class Finding:
    code: str
    """Stays the same in every release, so scripts test this and never the text."""
    level: Severity
    text: str
    """Names the cause and the way out."""


def note(code: str, text: str) -> Finding:
    return Finding(code, Severity.NOTE, text)


def warning(code: str, text: str) -> Finding:
    return Finding(code, Severity.WARNING, text)


def doubt(code: str, text: str) -> Finding:
    return Finding(code, Severity.DOUBT, text)


def has_doubt(findings: Iterable[Finding]) -> bool:
    return any(finding.level is Severity.DOUBT for finding in findings)
