"""Nights with one to three faults, on default plans, judged by the result that the user gets.

python -m benchmarks.faults                        the whole campaign
python -m benchmarks.faults --first 1 --faults 60 --fault-free 0 --kinds phase_step --plans scan fly
python -m benchmarks.faults --seed 17 --keep DIR   one night again, with its plan and its runs

A seed means the same night whatever the other options are: they only pass over seeds.
Seeds below 800,000 are for development, so that the published figures come from fresh ones.
From 2,000,000 the plans vary a bias, and the first 100,000 of those are for development too.
"""

import argparse
import logging
import multiprocessing
import os
import queue
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.common import machine
from tests.trials.campaign import tables
from tests.trials.campaign.draws import KINDS, Draw, draw
from tests.trials.campaign.plans import CASES
from tests.trials.campaign.trial import Outcome, Trial, trial

_DEADLINE_S = 240  # for one night; the longest takes some tens of seconds, with its truth
_MOST_SEEDS = 100_000
_DRAWN_AHEAD = 16  # nights, so that one long night keeps no core idle
_IN_MEMORY = "/dev/shm"  # on Linux. Waiting for a disk after each sweep would show nothing here.


class Worker:
    """A process that runs one night at a time, and is replaced if it hangs or dies."""

    def __init__(self, scratch: str) -> None:
        self._scratch = scratch
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, self._scratch), daemon=True)
        self._process.start()
        theirs.close()

    def run(self, drawn: Draw) -> Trial:
        self._pipe.send(drawn)
        problem = f"It hung: there was no end after {_DEADLINE_S} s."
        try:
            if self._pipe.poll(_DEADLINE_S):
                return self._pipe.recv()
        except (EOFError, OSError):
            problem = "Its process died."
        self.end()
        self._start()
        return Trial(drawn, Outcome.NONE, problems=(problem,))

    def end(self) -> None:
        self._process.kill()  # a run takes SIGTERM only as a request
        self._process.join()


def _serve(pipe: Connection, scratch: str) -> None:
    tempfile.tempdir = scratch
    logging.disable(logging.CRITICAL)
    while True:
        pipe.send(trial(pipe.recv()))


class Campaign:
    """Takes seeds in order until it has its counts, so the number of workers changes nothing."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._faults = self._fault_free = 0
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def trials(self) -> Iterator[Trial]:
        parent = _IN_MEMORY if os.access(_IN_MEMORY, os.W_OK) else None
        with ExitStack() as stack:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(dir=parent))
            for _ in range(self._options.workers):
                self._idle.put(worker := Worker(scratch))
                stack.callback(worker.end)
            pool = ThreadPoolExecutor(self._options.workers)
            stack.callback(pool.shutdown, cancel_futures=True)
            yield from self._in_order(pool)

    def _in_order(self, pool: ThreadPoolExecutor) -> Iterator[Trial]:
        waiting: deque[Future[Trial | None]] = deque()
        first = self._options.first
        for drawn in filter(self._is_wanted, map(draw, range(first, first + _MOST_SEEDS))):
            waiting.append(pool.submit(self._run, drawn))
            if len(waiting) > _DRAWN_AHEAD:
                yield from self._counted(waiting.popleft().result())
            if not (self._lacks_faults or self._lacks_fault_free):
                break
        for future in waiting:
            yield from self._counted(future.result())

    def _run(self, drawn: Draw) -> Trial | None:
        if not self._is_wanted(drawn):  # the count was reached while it waited
            return None
        worker = self._idle.get()
        try:
            return worker.run(drawn)
        finally:
            self._idle.put(worker)

    def _counted(self, found: Trial | None) -> Iterator[Trial]:
        if found and self._is_wanted(found.draw):
            if found.outcome is Outcome.NONE:  # or a product that always crashes would never end
                self._faults += len(found.draw.faults)
            elif not found.unseen:
                self._faults += len(found.struck)
            self._fault_free += not found.draw.faults
            yield found

    @property
    def _lacks_faults(self) -> bool:
        return self._faults < self._options.faults

    @property
    def _lacks_fault_free(self) -> bool:
        return self._fault_free < self._options.fault_free

    def _is_wanted(self, drawn: Draw) -> bool:
        options = self._options
        if drawn.plan not in options.plans:
            return False
        if not drawn.faults:
            return self._lacks_fault_free
        has_kind = any(fault.kind in options.kinds for fault in drawn.faults)
        return self._lacks_faults and has_kind and len(drawn.faults) <= options.most


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"Kinds: {', '.join(KINDS)}.\n\nPlans: {', '.join(CASES)}.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--first", type=int, default=800_000, help="the first seed")
    add("--faults", type=int, default=2000, help="how many must strike in runs that are judged")
    add("--fault-free", type=int, default=300, help="the number of runs without a fault")
    add("--kinds", nargs="+", choices=KINDS, default=KINDS, metavar="KIND", help="one must occur")
    add("--plans", nargs="+", choices=list(CASES), default=list(CASES), metavar="PLAN")
    add("--most", type=int, default=3, choices=(1, 2, 3), help="the most faults in a run")
    add("--workers", type=int, default=os.cpu_count() or 1)
    add("--verbose", action="store_true", help="a line for every night, and not only for failures")
    add("--seed", type=int, nargs="+", help="run only these nights, and tell all that happened")
    add("--keep", type=Path, metavar="DIR", help="with --seed: keep each night in DIR/SEED")
    options = parser.parse_args()
    if options.keep and not options.seed:
        parser.error("--keep needs --seed")
    for seed in options.seed if options.keep else ():
        if (options.keep / str(seed)).exists():
            parser.error(f"{options.keep / str(seed)} exists already")
    return options


def _replay(seed: int, keep: Path | None) -> Trial:
    folder = keep / str(seed) if keep else None
    if folder:
        folder.mkdir(parents=True)
    found = trial(draw(seed), folder)
    print(tables.in_a_line(found), *found.story, found.judgement, sep="\n    ")
    return found


def main() -> int:
    options, began = _options(), time.monotonic()
    if options.seed:
        logging.disable(logging.CRITICAL)
        trials = [_replay(seed, options.keep) for seed in options.seed]
    else:
        trials = []
        for found in Campaign(options).trials():
            trials.append(found)
            if found.failed or options.verbose:
                print(tables.in_a_line(found), file=sys.stderr, flush=True)
        minutes = (time.monotonic() - began) / 60
        print(f"{machine()}. {len(trials)} runs from seed {options.first}, in {minutes:.1f} min.\n")
        print(*tables.report(trials), sep="\n")
    return int(any(found.failed for found in trials))


if __name__ == "__main__":
    sys.exit(main())
