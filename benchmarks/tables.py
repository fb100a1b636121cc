"""Prints Markdown tables, ready for docs/figures.md, and times and shares out the work."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.2f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def cpu_seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few runs."""
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        action()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def on_every_core(work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, items))
