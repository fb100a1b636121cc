"""The public Python interface of ctgbox. docs/python.md has examples. Nothing loads until it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from appliance import __version__

if TYPE_CHECKING:
    from appliance.api import (
        analyse,
        analyse_trace,
        compare,
        find_beats,
        plot,
        read_trace,
        summarise,
        weighted_event_score,
    )

__all__ = [
    "__version__",
    "analyse",
    "analyse_trace",
    "compare",
    "find_beats",
    "plot",
    "read_trace",
    "summarise",
    "weighted_event_score",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'ctgbox' has no attribute {name!r}")
        return getattr(import_module("appliance.api"), name)

    def __dir__() -> list[str]:
        return __all__
