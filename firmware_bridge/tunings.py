"""The ways in which a device may talk, and the order in which to try them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

MONITOR_BAUDS = (1200, 2400, 9600, 4800, 19_200)  # the commonest first
AUTO_SEND_TRIAL_S = 2.4  # two blocks' time
POLL_TRIAL_S = 1.8  # two polls, and time for an answer
BOARD_TRIAL_S = 4.0


@dataclass(frozen=True)
class Tuning:
    baud: int
    poll: bool = False

    @property
    def words(self) -> str:
        return f"{self.baud} baud{', polled' if self.poll else ''}"


def monitor_tunings(baud: int | None, poll: bool | None) -> list[Tuning]:
    """What is None is searched."""
    bauds = MONITOR_BAUDS if baud is None else (baud,)
    return [Tuning(each, polled) for each in bauds for polled in ((False, True) if poll is None else (poll,))]


def sweep(tunings: Sequence[Tuning], known: Tuning | None) -> Iterator[Tuning]:
    """Each once, and the one that worked last time between them: its monitor is most likely just switched off."""
    if known not in tunings or known is None:
        yield from tunings
        return
    others = [tuning for tuning in tunings if tuning != known]
    yield known
    for count, tuning in enumerate(others, 1):
        yield tuning
        if count % 3 == 0 and count < len(others):
            yield known
