"""What every reader of ECG files gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from appliance.arrays import Floats
from appliance.files.tables import plain_name


@dataclass(frozen=True)
class Ecg:
    """`blocks()` gives rows of the chosen lead and, where the file has it, the next. NaN is a lost sample."""

    rate_hz: float
    channel: str
    blocks: Callable[[], Iterator[Floats]]
    warnings: tuple[str, ...] = ()


def chosen_leads(names: list[str], channel: str | None) -> list[int]:
    """Channels are numbered from 1."""
    plain = [plain_name(name) for name in names]
    if not names:
        raise ValueError("it holds no signal")
    if channel is None:
        first = 0
    elif channel.isdecimal() and 1 <= int(channel) <= len(names):
        first = int(channel) - 1
    elif plain_name(channel) in plain:
        first = plain.index(plain_name(channel))
    else:
        listed = ", ".join(f"{place} {name}".strip() for place, name in enumerate(names, 1))
        raise ValueError(f"it has no channel {channel!r}; for --channel there are: {listed}")
    return list(range(first, min(first + 2, len(names))))
