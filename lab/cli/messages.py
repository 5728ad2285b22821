"""Errors in a user's words, and text that survives any encoding of the output."""

import re
import traceback
import unicodedata

from drivers.errors import BenchError, Stopped
from lab.errors import InputError
from procedures.record import RecordError, WriteError

_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ"
_IN_ASCII = {
    "−": "-",
    "–": "-",
    "’": "'",
    "′": "'",
    "″": "''",
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "½": "1/2",
    "°": " deg",
    "µ": "u",
    "Ω": "ohm",
    "λ": "lambda",
    "√": "sqrt",
    "∞": "inf",
}


def is_foreseen(error: BaseException) -> bool:
    ours = InputError | BenchError | RecordError | WriteError | Stopped | KeyboardInterrupt
    return isinstance(error, ours)


def about(error: BaseException) -> str:
    if is_foreseen(error):
        return str(error) or "Stopped."
    return (
        f"Unexpected {type(error).__name__}{_in_other_package(error)}: {error}. "
        "Add --debug for a traceback."
    )


def _in_other_package(error: BaseException) -> str:
    """The file and line, if the error came through a package that extends quietzone."""
    from lab import registry

    packages, place = registry.other_packages(), ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] in packages:
            place = f" in {frame.f_code.co_filename}, line {line}"
    return place


def spelt_out(error: UnicodeError) -> tuple[str, int]:
    """An error handler for `codecs`: −3 dB becomes -3 dB, and ε epsilon."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end]
    if error.start == 0 or error.object[error.start - 1] not in _RAISED:
        text = re.sub(f"[{_RAISED}]+", r"^\g<0>", text)  # 10⁴ is not 104
    return "".join(map(_in_ascii, text)), error.end


def _in_ascii(character: str) -> str:
    if character in _IN_ASCII:
        return _IN_ASCII[character]
    if (plain := unicodedata.normalize("NFKD", character)) != character:
        return "".join(_in_ascii(part) for part in plain if not unicodedata.combining(part))
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    return character.encode("ascii", "backslashreplace").decode()
