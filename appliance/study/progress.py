"""A progress bar with the time left, where somebody is watching."""

import sys
import warnings
from collections.abc import Iterator
from typing import TypeVar

Item = TypeVar("Item")


def with_progress(items: Iterator[Item], total: int) -> Iterator[Item]:
    """On a terminal the bar is taken away while the caller has an item, so that it can print."""
    in_notebook = "ipykernel" in sys.modules
    if total < 2 or not (in_notebook or (sys.stderr and sys.stderr.isatty())):
        yield from items
        return
    with warnings.catch_warnings(action="ignore"):  # a notebook without widgets gets the bar as text
        from tqdm.auto import tqdm

    tqdm.monitor_interval = 0  # no thread of its own, since the workers are forked
    with tqdm(total=total, unit=" files", leave=False, file=sys.stderr) as bar:
        for item in items:
            if not in_notebook:
                bar.clear()
            yield item
            bar.update()
            bar.refresh()
