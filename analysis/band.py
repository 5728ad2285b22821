"""Working through the frequencies of a band."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from analysis.arrays import Floats

T = TypeVar("T")
_THREADS = 2


def middle_frequency(frequencies: Floats) -> float:
    """The frequency that the headlines and most plots show."""
    return float(frequencies[len(frequencies) // 2])


def shown_frequencies(frequencies: Floats) -> list[float]:
    """The band's ends and its middle, rising and without repeats."""
    return sorted({float(frequencies[0]), middle_frequency(frequencies), float(frequencies[-1])})


def on_two_cores(work: Callable[[float], T], frequencies: Floats) -> Iterator[T]:
    """The results in order. The work stays only a little ahead of the caller, to bound memory."""
    with ThreadPoolExecutor(_THREADS) as pool:
        waiting: deque[Future[T]] = deque()
        for frequency in frequencies.tolist():
            waiting.append(pool.submit(work, frequency))
            if len(waiting) > _THREADS:
                yield waiting.popleft().result()
        for future in waiting:
            yield future.result()
