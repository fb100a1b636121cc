"""Many files: which they are, and their analyses in order, on every core or on an executor."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from appliance.files.containers.wfdb_records import SUFFIXES as WFDB_SUFFIXES
from appliance.study.analysis import Analysis, Job, attempt
from appliance.study.folders import list_files
from appliance.study.manifest import Entry, read_manifest
from appliance.study.progress import with_progress

FILES_AHEAD_A_WORKER = 4
EXECUTOR_WORKERS = 16  # an executor does not say how many it has
# Only forked workers need no `__main__` guard in the caller's script, and only Linux forks safely.
FORKS = sys.platform == "linux"


def plan(names: Iterable[str], manifest: Path | None) -> tuple[list[Entry], Counter[str]]:
    """The files to analyse, and how many in the folders are passed over, by the reason."""
    names, rows = list(names), read_manifest(manifest) if manifest else []
    listing = list_files(names)
    if not manifest:
        return [Entry(file, maybe=file in listing.maybe) for file in listing.files], listing.passed_over
    if not names:
        return rows, listing.passed_over
    # With files or folders as well, those are what is analysed, and the manifest adds what it knows of each.
    found = {_identity(file): file for file in listing.files if _identity(file) != _identity(str(manifest))}
    folders = [Path(name).resolve() for name in names if Path(name).is_dir()]
    wanted = [row for row in rows if _identity(row.file) in found or set(folders) & set(_identity(row.file).parents)]
    listed = {_identity(row.file) for row in wanted}
    blank = dict.fromkeys(rows[0].carried or {})
    others = [Entry(file, None, blank, maybe=file in listing.maybe) for key, file in found.items() if key not in listed]
    return [replace(row, file=found.get(_identity(row.file), row.file)) for row in wanted] + others, listing.passed_over


def _identity(file: str) -> Path:
    path = Path(os.path.realpath(file))
    return path.with_suffix("") if path.suffix.lower() in WFDB_SUFFIXES else path


def analyse_files(
    entries: list[Entry], job: Job, workers: int | None, executor: Executor | None = None
) -> Generator[Analysis, None, None]:
    """In the order given. A file that cannot be used gives an `error`, and the rest go on."""
    with closing(_analyses(entries, job, workers, executor)) as analyses:
        yield from with_progress(analyses, len(entries))


def _analyses(
    entries: list[Entry], job: Job, workers: int | None, executor: Executor | None
) -> Generator[Analysis, None, None]:
    left = deque(entries)
    if executor:
        yield from _in_order(executor, left, job, workers or EXECUTOR_WORKERS)
    workers = min(workers or (len(os.sched_getaffinity(0)) if FORKS else 1), len(left))
    if workers <= 1 and not executor:
        yield from (attempt(entry, job) for entry in entries)
        return
    is_broken = executor is not None
    while left:
        # A worker that dies breaks its whole pool. The next file is then tried alone, to see if it was the cause.
        alone = deque([left.popleft()] if is_broken else [])
        with _pool(1 if is_broken else workers) as pool:
            yield from _in_order(pool, alone or left, job, workers)
        yield from (_lost(entry, "its worker was killed, perhaps for lack of memory") for entry in alone)
        is_broken = not is_broken


@contextmanager
def _pool(workers: int) -> Iterator[Executor]:
    context, others = multiprocessing.get_context("fork" if FORKS else None), set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, context, _begin_worker)
    ours: set[multiprocessing.process.BaseProcess] = set()
    try:
        pool.submit(int)  # starts the workers
        ours = set(multiprocessing.active_children()) - others
        yield pool
    except BaseException:  # such as Ctrl-C, which must not wait for a long file
        for process in ours:
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _lost(entry: Entry, cause: str) -> Analysis:
    return Analysis(entry.file, carried=entry.carried, error=f"{entry.file}: could not be analysed: {cause}")


def _begin_worker() -> None:
    """Ctrl-C is the parent's to act on. If the parent is killed, the worker must not wait for it for ever."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _in_order(executor: Executor, left: deque[Entry], job: Job, workers: int) -> Iterator[Analysis]:
    """Takes each entry off `left` as it is done. It ends early if the executor breaks."""
    pending: deque[Future[Analysis]] = deque()
    try:
        while left:
            for entry in islice(left, len(pending), FILES_AHEAD_A_WORKER * workers):
                pending.append(executor.submit(attempt, entry, job, Path.cwd()))
            error = pending[0].exception()  # `attempt` never raises, so this is the executor's own
            if isinstance(error, BrokenExecutor):
                return
            if error:  # Dask blames every file that a dead worker held, so this one is tried alone
                wait(pending)
                pending[0] = executor.submit(partial(attempt, left[0]), job, Path.cwd())  # or Dask recalls the failure
                error = pending[0].exception()
            entry, future = left.popleft(), pending.popleft()
            yield _lost(entry, f"its worker failed ({type(error).__name__})") if error else future.result()
    except BrokenExecutor:
        return
    finally:
        if not isinstance(executor, ProcessPoolExecutor):  # that one cancels its own as it shuts down
            for future in pending:
                future.cancel()
