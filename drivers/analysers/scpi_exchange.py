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

# These are judgements; no maker states them.
_LONGEST_ERROR_QUEUE = 100
_ERRORS_NAMED = 5  # in one message
_QUERIES_IN_A_LINE = 16
_USUAL_COUNT = 2  # of ports, channels or traces, for an analyser that does not tell
_LARGEST_COUNT = 256  # so that a garbled count cannot start an endless loop


class ScpiExchange(Analyser):
    adapter: VisaLink

    def query(self, text: str) -> str:
        with naming(text):
            return str(self.ask(text))

    def query_each(self, queries: Sequence[str]) -> list[str | None]:
        """Return an answer for each query, or None for one that the instrument rejects."""
        answers: list[str | None] = []
        for first in range(0, len(queries), _QUERIES_IN_A_LINE):
            batch = queries[first : first + _QUERIES_IN_A_LINE]
            together = self._ask_together(batch)
            if len(together) == len(batch):
                answers += together
            else:
                for query in batch:  # one by one, to see which were rejected
                    alone = self._ask_together([query])
                    answers.append(alone[0] if alone else None)
                self.write("*CLS")
        return answers

    def _ask_together(self, queries: Sequence[str]) -> list[str]:
        """An unknown query gets silence. `OUTP?` goes first, so that some reply always comes."""
        return split_replies(self.query(";:".join(["OUTP?", *queries])))[1:]

    def numbers_up_to(self, query: str) -> range:
        """Ask how many ports, channels or traces there are, and return their numbers."""
        [answer] = self.query_each([query])
        count = _USUAL_COUNT if answer is None else round(parse_number(answer))
        return range(1, min(count, _LARGEST_COUNT) + 1)

    def try_command(self, command: str) -> str | None:
        """Send a command. If it is rejected, return a sentence with the analyser's words."""
        with naming(command):
            self.write(command)
            errors = self.check_errors()
        return describe_errors(errors, command) if errors else None

    def command(self, text: str) -> None:
        """Send a command, and raise a `Fault` if it is rejected."""
        command(self, text)

    def query_floats(self, query: str, count: int) -> NDArray[np.float64]:
        try:
            with naming(query):
                self.write(query)
                return read_floats(self.read_bytes, self.read, count)
        except LinkFault as fault:
            if errors := self._errors_after_silence():
                raise LinkFault(f"{fault} {describe_errors(errors, query)}") from fault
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
        while len(errors) < _LONGEST_ERROR_QUEUE:
            error = parse_error(self.ask("SYST:ERR?"))
            if error is None:
                break
            errors.append(error)
        return errors


def describe_errors(errors: Sequence[str], command: str) -> str:
    return f"After `{command}` the analyser reports {'; '.join(errors[:_ERRORS_NAMED])}."
