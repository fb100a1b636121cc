"""Scores detected events against several observers who disagree (Romano et al. 2.9, 2.10)."""

from collections.abc import Iterable
from math import floor


def weighted_event_score(
    events: Iterable[tuple[bool, int]], observers: int, *, doubtful_share: float = 0.15, certain_share: float = 0.85
) -> dict[str, float | None]:
    """Each event is (whether the program found it, how many of the observers did).

    An event's weight rises from 0 to 1 as the share of observers goes from doubtful to certain. Gives
    `true_positives`, `false_positives` and `false_negatives` as sums of weights, and `sensitivity`,
    `positive_predictive_value` and `accuracy` in percent, or None where there is nothing to divide by.
    """
    doubtful, certain = (floor(share * observers + 0.5) for share in (doubtful_share, certain_share))
    if certain <= doubtful:
        raise ValueError("the certain share must come to more observers than the doubtful one")
    true = false = missed = 0.0
    for found, seen_by in events:
        if not 0 <= seen_by <= observers:
            raise ValueError(f"an event cannot be seen by {seen_by} of {observers} observers")
        weight = min(max((seen_by - doubtful) / (certain - doubtful), 0), 1)
        true, false, missed = true + found * weight, false + found * (1 - weight), missed + (not found) * weight

    def percent_of(whole: float) -> float | None:
        return 100 * true / whole if whole else None

    return {
        "true_positives": true,
        "false_positives": false,
        "false_negatives": missed,
        "sensitivity": percent_of(true + missed),
        "positive_predictive_value": percent_of(true + false),
        "accuracy": percent_of(true + false + missed),
    }
