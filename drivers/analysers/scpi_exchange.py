"""Talking SCPI to an analyser, so that every failure names the command and the analyser's words."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from drivers.analysers.saved_settings import command
from drivers.analysers.scpi_replies import parse_error, parse_number, read_floats, split_replies
from drivers.base import Analyser, naming
from drivers.errors import Fault, LinkFault
from drivers.links.visa import VisaLink

_LONGEST_ERROR_QUEUE = 100
_ERRORS_NAMED = 5
_QUERIES_IN_A_LINE = 16
_USUAL_COUNT, _LARGEST_COUNT = 2, 256  # of ports, channels or traces


class ScpiExchange(Analyser):
    adapter: VisaLink

    def query(self, text: str) -> str:
        with naming(text):
            return str(self.ask(text))

    def answers(self, queries: Sequence[str]) -> list[str | None]:
        """One for each, and None for a query that the instrument rejects."""
        answers: list[str | None] = []
        for first in range(0, len(queries), _QUERIES_IN_A_LINE):
            batch = queries[first : first + _QUERIES_IN_A_LINE]
            together = self._ask_together(batch)
            if len(together) == len(batch):
                answers += together
            else:
                answers += [next(iter(self._ask_together([query])), None) for query in batch]
                self.write("*CLS")
        return answers

    def _ask_together(self, queries: Sequence[str]) -> list[str]:
        """A query that it lacks gets silence, so one that it has goes first."""
        return split_replies(self.query(";:".join(["OUTP?", *queries])))[1:]

    def counted(self, query: str) -> range:
        """From 1 to the answer."""
        [answer] = self.answers([query])
        count = _USUAL_COUNT if answer is None else round(parse_number(answer))
        return range(1, min(count, _LARGEST_COUNT) + 1)

    def refusal(self, command: str) -> str | None:
        with naming(command):
            self.write(command)
            errors = self.check_errors()
        return reported(errors, command) if errors else None

    def command(self, text: str) -> None:
        command(self, text)

    def floats(self, query: str, count: int) -> NDArray[np.float64]:
        try:
            with naming(query):
                self.write(query)
                return read_floats(self.read_bytes, self.read, count)
        except LinkFault as fault:
            if errors := self._errors_after_silence():
                raise LinkFault(f"{fault} {reported(errors, query)}") from fault
            raise

    def _errors_after_silence(self) -> list[str]:
        """A rejected query gets no reply, and only the error queue tells why."""
        with suppress(Fault):
            self.adapter.open()
            return self.check_errors()
        return []

    def check_errors(self) -> list[str]:
        """Empty the error queue."""
        errors: list[str] = []
        while len(errors) < _LONGEST_ERROR_QUEUE and (error := parse_error(self.ask("SYST:ERR?"))):
            errors.append(error)
        return errors


def reported(errors: Sequence[str], command: str) -> str:
    return f"After `{command}` the analyser reports {'; '.join(errors[:_ERRORS_NAMED])}."
