"""A YAML file as plain data, with the line of each key.

Every scalar stays text, for the model that knows its type. YAML's own guesses (`no` as false,
`010` as eight, `1e-4` as a string) therefore never happen. Only a file that was made of a
dictionary has numbers, and its first line says so.
"""

import re
from functools import lru_cache
from typing import Any

import yaml

from analysis.errors import DataError
from analysis.findings import warning
from analysis.io.text import DataFile
from lab.files.quantities import BareFloat, BareInt

Key = tuple[str | int, ...]
"""The way to a value: a name for each mapping, and an index for each list."""

SI_NUMBERS = "# numbers: SI"
"""In a file that begins so, a `NUMBER` without quotes is read as a dictionary's would be."""
NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,99})(\.[0-9]+)?([eE][-+]?[0-9]{1,3})?$")

DEEPEST = 20
MOST_VALUES = 200_000  # aliases count each time that they are used
_MOST_TITLE_LINES = 20
_TAB_WIDTHS = (2, 4, 8)
_MERGE_KEY = "<<"

_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # as copied from a web page
_START_OF_YAML = re.compile(r"\s*[^\s#].*?:(\s|$)|\s*(\{|---|%)")  # a key, {, --- or a directive
_ACCENTED_LETTER = re.compile("[À-ÿ]")

# These are matched on a double-quoted value as it was typed, with each doubled backslash made a /.
_LETTER_ESCAPE = re.compile(r"\\([0abtnvfreNLP_]|x[a-f]{2})")  # as in \new, \thru and \xband
_SIGN_OF_A_PATH = re.compile(
    r"""
    ["\s] ([A-Za-z]: | \.\.?) (/ | \\ (?![nt][\s\\]))  # a drive or a dot, but no line's end
    | ^"/ [^\s/\\]+ \\                                 # a server
    | \.[A-Za-z]\w{1,4} "$                             # a file's extension
    """,
    re.VERBOSE,
)


class _Loader(yaml.BaseLoader):
    """Gives up early on deeply nested brackets: the scanner's time grows with the depth squared.

    PyYAML has no setting for that, so a method of its scanner is overridden. If that method goes,
    `Tree` still refuses such a file, only later.
    """

    def fetch_flow_collection_start(self, token: Any) -> None:
        if self.flow_level > DEEPEST:
            raise RecursionError
        super().fetch_flow_collection_start(token)


class _BackslashError(yaml.MarkedYAMLError):
    """A Windows path stands in double quotes, which begin at `problem_mark`."""


class _PathWaryLoader(_Loader):
    """Refuses backslashes that were not meant as escapes, even if they happen to be valid ones."""

    def scan_flow_scalar(self, style: str) -> Any:
        if style != '"':
            return super().scan_flow_scalar(style)
        start = self.get_mark()
        try:
            token = super().scan_flow_scalar(style)
        except (yaml.scanner.ScannerError, ValueError, OverflowError):
            if "\\" in self._typed_since(start).partition("\n")[0]:
                raise _BackslashError(problem_mark=start) from None
            raise
        typed = self._typed_since(start)
        has_lost_its_quote = re.search(r'\w:?\\"[ \t]*\n', typed)  # as in "scans\"
        if has_lost_its_quote or (_LETTER_ESCAPE.search(typed) and _SIGN_OF_A_PATH.search(typed)):
            raise _BackslashError(problem_mark=start)
        return token

    def _typed_since(self, start: Any) -> str:
        return str(start.buffer[start.pointer : self.pointer]).replace("\\\\", "/")


_composed = lru_cache(maxsize=4)(yaml.compose)  # a run reads its plan and its bench many times


class Tree:
    """`data` has the file's values, and `lines` the line on which each key stands."""

    def __init__(self, file: DataFile, is_stored: bool = False) -> None:
        """A file that a run has stored cannot be corrected, so its escapes are not questioned."""
        self._name = file.name
        self._loader = _Loader if is_stored else _PathWaryLoader
        self._has_numbers = file.text.startswith(SI_NUMBERS)
        self.lines: dict[Key, int] = {}
        self.titles: dict[int, str] = {}
        """The lines of plain text above the first key, by their number."""
        node = self._compose(self._without_titles(file.text))
        if not isinstance(node, yaml.MappingNode):
            raise DataError(f"{file.name} must hold keys with values, one `key: value` a line.")
        self.data: dict[str, Any] = self._convert(node, ())
        if file.code_page_is_guessed and _ACCENTED_LETTER.search(str(self.data)):
            text = (
                f"{file.name} is not UTF-8, and is read as Windows-1252. If names look wrong, save "
                "it as UTF-8, or begin it with a line such as `# encoding: cp1251`."
            )
            file.report(warning("encoding-guessed", text))

    def _without_titles(self, text: str) -> str:
        """Move the titles to `titles`. Their lines stay, blank, so that the numbers hold."""
        lines = _CODE_FENCE.sub("", text).split("\n")
        for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
            if _START_OF_YAML.match(line[:500]):
                break
            if line.strip() and not line.lstrip().startswith("#"):
                self.titles[index + 1] = line
                lines[index] = ""
        return "\n".join(lines)

    def _compose(self, text: str) -> yaml.Node | None:
        """YAML forbids most tabs, so they are tried at the usual widths."""
        failure = None
        attempts = [text, *(text.expandtabs(width) for width in _TAB_WIDTHS)]
        for attempt in dict.fromkeys(attempts):
            try:
                node: yaml.Node | None = _composed(attempt, self._loader)
                return node
            except yaml.MarkedYAMLError as error:
                line = error.problem_mark.line + 1 if error.problem_mark else 1
                if isinstance(error, _BackslashError):
                    raise DataError(
                        f"{self._name}, line {line}: between double quotes a backslash begins an "
                        "escape, such as \\n for a new line. Put a path in single quotes, as in "
                        "'C:\\new\\thru.s2p', or write it with forward slashes."
                    ) from None
                failure = f"{self._name}, line {line}: not valid YAML: {error.problem}."
                if _is_at_reserved_character(error):
                    failure += " Put that value in quotes."
            except yaml.reader.ReaderError as error:
                line = attempt.count("\n", 0, error.position) + 1
                failure = f"{self._name}, line {line}: it has a control character."
            except (RecursionError, ValueError, OverflowError):
                failure = f"{self._name} has more than {DEEPEST} levels, or a broken escape."
        raise DataError(failure)

    def _convert(self, node: yaml.Node, key: Key) -> Any:
        line = self.lines.setdefault(key, node.start_mark.line + 1)
        if len(key) > DEEPEST or len(self.lines) > MOST_VALUES:
            raise DataError(
                f"{self._name}, line {line}: more than {DEEPEST} levels or "
                f"{MOST_VALUES} values, counting aliases."
            )
        if isinstance(node, yaml.ScalarNode):
            if not node.value and not node.style:  # nothing at all, not even quotes
                return None
            if self._has_numbers and not node.style and (number := NUMBER.match(node.value)):
                return BareFloat(node.value) if any(number.groups()) else BareInt(node.value)
            # An escape can make a lone surrogate, which could not be written out again.
            return node.value.strip().encode(errors="replace").decode()
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*key, index)) for index, item in enumerate(node.value)]
        return self._mapping(node, key)

    def _mapping(self, node: yaml.Node, key: Key) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        end_of_integer = None  # in the text, if the last value was one
        for name_node, value_node in node.value:
            name = name_node.value
            line = name_node.start_mark.line + 1
            if not isinstance(name, str):
                raise DataError(f"{self._name}, line {line}: a key must be text.")
            # Between braces YAML splits `thickness: 8,8 mm` at its decimal comma, into the value
            # `8` and a key `8 mm` without a value. They are joined again.
            follows_integer = name_node.start_mark.index - 1 == end_of_integer
            if follows_integer and name[:1].isdigit() and not value_node.value:
                last_name = next(reversed(mapping))
                mapping[last_name] = f"{mapping[last_name]},{name}"
                continue
            if name in mapping:
                raise DataError(f"{self._name}, line {line}: {name} is given twice.")
            self.lines[(*key, name)] = line
            value = self._convert(value_node, (*key, name))
            mapping[name] = value
            is_integer = isinstance(value, str | int) and str(value).lstrip("+-−").isdigit()
            end_of_integer = value_node.end_mark.index if is_integer else None
        return _with_merges(mapping)


def _is_at_reserved_character(error: yaml.MarkedYAMLError) -> bool:
    """Whether the scanner stopped at a character with which no plain value may begin."""
    mark = error.problem_mark
    if not isinstance(error, yaml.scanner.ScannerError) or not mark or not mark.buffer:
        return False
    return mark.buffer[mark.pointer] in "@%`"


def _with_merges(mapping: dict[str, Any]) -> dict[str, Any]:
    """Take in the mappings under `<<`. The mapping's own keys win, and then the earlier base's."""
    merged = mapping.get(_MERGE_KEY)
    bases = merged if isinstance(merged, list) else [merged]
    if not all(isinstance(base, dict) for base in bases):
        return mapping
    del mapping[_MERGE_KEY]
    combined: dict[str, Any] = {}
    for base in reversed(bases):
        combined |= base or {}
    return combined | mapping
