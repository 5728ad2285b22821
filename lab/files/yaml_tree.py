"""A YAML file as plain data, with the line of each key.

Every scalar stays text, for the model that knows its type. YAML's own guesses (`no` as false,
`010` as eight, `1e-4` as a string) therefore never happen.
"""

import re
from typing import Any

import yaml

from analysis.errors import DataError
from analysis.findings import warning
from analysis.io.text import DataFile

Key = tuple[str | int, ...]

_DEEPEST = 20
_MOST_VALUES = 200_000  # aliases count each time that they are used


class _Loader(yaml.BaseLoader):
    def fetch_flow_collection_start(self, token: Any) -> None:
        # The scanner's time grows with the square of the depth.
        if self.flow_level > _DEEPEST:
            raise RecursionError
        super().fetch_flow_collection_start(token)


class Tree:
    def __init__(self, file: DataFile) -> None:
        self._name = file.name
        self.lines: dict[Key, int] = {}
        self.titles: dict[int, str] = {}
        """Lines of plain text above the first key, by their number."""
        node = self._compose(self._without_titles(file.text))
        if not isinstance(node, yaml.MappingNode):
            raise DataError(f"{file.name} must hold keys with values, one `key: value` a line.")
        self.data: dict[str, Any] = self._convert(node, ())
        if file.code_page_is_guessed and re.search("[À-ÿ]", str(self.data)):
            text = (
                f"{file.name} is not UTF-8, and is read as Windows-1252. If names look wrong, save "
                "it as UTF-8, or begin it with a line such as `# encoding: cp1251`."
            )
            file.report(warning("encoding-guessed", text))

    def _without_titles(self, text: str) -> str:
        lines = re.sub(r"(?m)^```\w*$", "", text).split("\n")  # as copied from a web page
        for number, line in enumerate(lines[:20]):
            if re.match(r"\s*[^\s#].*?:(\s|$)|\s*(\{|---|%)", line[:500]):
                break
            if line.strip() and not line.lstrip().startswith("#"):
                self.titles[number + 1], lines[number] = f"{line} ?", ""
        return "\n".join(lines)

    def _compose(self, text: str) -> yaml.Node | None:
        """YAML forbids most tabs, so they are tried at the usual widths."""
        failure = None
        for attempt in dict.fromkeys([text, *(text.expandtabs(width) for width in (2, 4, 8))]):
            try:
                node: yaml.Node | None = yaml.compose(attempt, _Loader)
                return node
            except yaml.MarkedYAMLError as error:
                line = error.problem_mark.line + 1 if error.problem_mark else 1
                failure = f"{self._name}, line {line}: not valid YAML: {error.problem}."
                if re.search(r"'[@%`]' that cannot start", error.problem or ""):
                    failure += " Put that value in quotes."
            except yaml.reader.ReaderError as error:
                line = attempt.count("\n", 0, error.position) + 1
                failure = f"{self._name}, line {line}: it has a control character."
            except (RecursionError, ValueError, OverflowError):
                failure = f"{self._name} has more than {_DEEPEST} levels, or a broken escape."
        raise DataError(failure)

    def _convert(self, node: yaml.Node, key: Key) -> Any:
        line = self.lines.setdefault(key, node.start_mark.line + 1)
        if len(key) > _DEEPEST or len(self.lines) > _MOST_VALUES:
            raise DataError(
                f"{self._name}, line {line}: more than {_DEEPEST} levels or "
                f"{_MOST_VALUES} values, counting aliases."
            )
        if isinstance(node, yaml.ScalarNode):
            text = node.value.strip().encode(errors="replace").decode()
            return text if node.value or node.style else None
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*key, index)) for index, item in enumerate(node.value)]
        return self._mapping(node, key)

    def _mapping(self, node: yaml.Node, key: Key) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        number_ends = None
        for name_node, value in node.value:
            name, line = name_node.value, name_node.start_mark.line + 1
            if not isinstance(name, str):
                raise DataError(f"{self._name}, line {line}: a key must be text.")
            # Between braces YAML splits `thickness: 8,8 mm` at its decimal comma.
            if (
                name_node.start_mark.index - 1 == number_ends
                and name[:1].isdigit()
                and not value.value
            ):
                mapping[next(reversed(mapping))] += f",{name}"
                continue
            if name in mapping:
                raise DataError(f"{self._name}, line {line}: {name} is given twice.")
            self.lines[(*key, name)] = line
            mapping[name] = own = self._convert(value, (*key, name))
            is_whole = isinstance(own, str) and own.lstrip("+-−").isdigit()
            number_ends = value.end_mark.index if is_whole else None
        merged = mapping.get("<<")
        bases = merged if isinstance(merged, list) else [merged]
        if all(isinstance(base, dict) for base in bases):
            del mapping["<<"]
            return {name: v for base in [*reversed(bases), mapping] for name, v in base.items()}
        return mapping
