"""What the Python interface hands out in place of plain values, so that it can be used again."""

import warnings
from collections.abc import Callable, Generator
from typing import Any

from appliance.study.analysis import Job
from appliance.trace.samples import Trace

Json = dict[str, Any]


class Results(Generator[Json, None, None]):
    """Made one by one, and not kept, since an archive's would not fit in memory."""

    def __init__(self, start: Callable[[], Generator[Json, None, None]]) -> None:
        self.again, self._run, self._is_spent = start, start(), False

    def __iter__(self) -> "Results":
        if self._is_spent:
            warnings.warn("these results have all been read: keep them with list(ctgbox.analyse(...))", stacklevel=2)
        return self

    def send(self, value: None) -> Json:
        try:
            return next(self._run)
        except StopIteration:
            self._is_spent = True
            raise

    def throw(self, *error: Any) -> Json:
        return self._run.throw(*error)

    def rest_or_again(self) -> Generator[Json, None, None]:
        return self.again() if self._is_spent else self


class ResultOfArrays(Json):
    """It has no file to be plotted from, so it keeps its trace."""

    source: tuple[Trace, Job]
