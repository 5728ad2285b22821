"""Analysing many runs and jobs: on all cores, or on a Dask cluster that shares their folders."""

import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.display import remarks_on
from lab.api import analyze
from lab.api.corrections import Corrections
from lab.errors import InputError
from lab.reports.html import REPORT
from lab.reports.markup import MOST_HEADLINES
from lab.reports.result import Result
from lab.reports.writing import distinct_names, file_name

_CONNECT_S = 20  # to a scheduler and its first worker
_LONGEST_S = 24 * 3600  # for one analysis
_MOST_PROCESSES = 60  # Windows waits on at most 61


@dataclass(frozen=True)
class Analysed:
    text: str
    failed: bool = False
    trusted: bool = False


def summary(result: Result, folder: Path) -> str:
    """The result as the terminal shows it."""
    lines = [*(banner.strip() for banner in result.banners), result.verdict]
    lines += [f"{figure}: {meaning}" for figure, meaning in result.headlines[:MOST_HEADLINES]]
    lines += remarks_on(result.findings)
    return "".join(f"  {line}\n" for line in lines) + f"Report: {(folder / REPORT).resolve()}"


def folders_for(targets: Sequence[Path], out: Path | None) -> list[Path]:
    if not out or len(targets) == 1:
        return [out or analyze.default_folder(target) for target in targets]
    paths = [target.resolve() for target in targets]
    names = []
    for path in paths:
        name = file_name(path.stem)
        if sum(other.stem.casefold() == path.stem.casefold() for other in paths) > 1:
            name = f"{file_name(path.parent.name)}-{name}"
        names.append(name)
    return [out / name for name in distinct_names(names)]


def analyse_or_raise(target: Path, folder: Path, asked: Corrections) -> Analysed:
    result = analyze.analyze_with(target, folder, asked)
    return Analysed(summary(result, folder), trusted=result.trusted)


def analyse_one(target: Path, folder: Path, asked: Corrections) -> Analysed:
    """One target's failure does not cost the others."""
    try:
        return analyse_or_raise(target, folder, asked)
    except InputError as error:
        return Analysed(str(error), failed=True)
    except OSError as error:
        return Analysed(f"{target}: cannot use {error.filename}: {error.strerror}.", failed=True)
    except MemoryError:
        return Analysed(f"{target}: the analysis ran out of memory.", failed=True)


def analyse_all(
    targets: Sequence[Path],
    out: Path | None,
    scheduler: str | None,
    asked: Corrections | None = None,
) -> Iterator[Analysed]:
    """In the order of the targets."""
    asked = asked or Corrections()
    work = list(dict.fromkeys(zip(targets, folders_for(targets, out), strict=True)))
    if scheduler:
        if isinstance(asked.plan, Path):
            asked = replace(asked, plan=asked.plan.absolute())
        return _on_cluster([(a.absolute(), b.absolute()) for a, b in work], scheduler, asked)
    if (cores := min(os.cpu_count() or 1, len(work), _MOST_PROCESSES)) == 1:
        return (analyse_one(*pair, asked) for pair in work)
    return _on_cores(work, cores, asked)


def _on_cores(work: list[tuple[Path, Path]], cores: int, asked: Corrections) -> Iterator[Analysed]:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the processes fill the cores
        os.environ.setdefault(name, "1")
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"))
    try:
        for pair, future in [(pair, pool.submit(analyse_one, *pair, asked)) for pair in work]:
            try:
                yield future.result(_LONGEST_S)
            except BrokenProcessPool:  # as when memory ran out: go on one at a time
                yield analyse_one(*pair, asked)
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    work: list[tuple[Path, Path]], address: str, asked: Corrections
) -> Iterator[Analysed]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install quietzone with the extra `cluster`."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        client.wait_for_workers(1, _CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler with a worker answers at {address}: {error}"
        ) from error
    with client:  # Dask gives a dead worker's task to another
        for pair, future in [
            (pair, client.submit(analyse_one, *pair, asked, pure=False)) for pair in work
        ]:
            try:
                yield future.result(_LONGEST_S)
            except KilledWorker:
                yield Analysed(f"{pair[0]}: every worker that took it died.", failed=True)
