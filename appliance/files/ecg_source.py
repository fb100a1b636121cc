"""What every reader of ECG files gives."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from appliance.arrays import Floats
from appliance.files.cells import plain_name

MICROVOLTS_PER_UNIT = {"v": 1e6, "volts": 1e6, "mv": 1e3, "millivolts": 1e3, "nv": 1e-3}
MAX_LEADS = 8
LEADS_BESIDE_SCALP = 3
LEAD_NAME = re.compile(
    r"(?:(?:[af]|fo?etal|scalp)?e[ck]g|lead|direct|scalp|abdomen|microvolts?|signal|value|ch|(?:exg)?channel)?\d?(?:[um]?v)?"
)
DIGITAL_PIN = re.compile(r"[io]\d|di")
NO_ABDOMINAL_LEAD = re.compile(r"direct|scalp|fse|uc$|toco|resp|accel|status|marker|trigger")


@dataclass(frozen=True)
class Ecg:
    """`blocks()` gives a row a sample and a column a lead. NaN is a lost sample."""

    rate_hz: float
    channel: str
    blocks: Callable[[], Iterator[Floats]]
    warnings: Sequence[str] = ()  # a table's are whole only once its blocks have been read


@dataclass(frozen=True)
class Choice:
    """Which leads are wanted. `channel` is a name or a number from 1; abdominal leads may be several, with commas."""

    channel: str | None = None
    abdominal: bool = False

    def leads(self, names: list[str], first: int = 0) -> list[int]:
        """A scalp lead comes with the next few, which `stan` and `simulate` can use."""
        if not names:
            raise ValueError("it holds no signal")
        if not self.abdominal:
            first = first if self.channel is None else _place(names, self.channel)
            return list(range(first, min(first + 1 + LEADS_BESIDE_SCALP, len(names))))
        if self.channel is None:
            leads = [at for at in range(first, len(names)) if not NO_ABDOMINAL_LEAD.search(plain_name(names[at]))]
            return (leads or [first])[:MAX_LEADS]
        wanted = [self.channel] if self.channel in names else self.channel.split(",")
        return list(dict.fromkeys(_place(names, each.strip()) for each in wanted))[:MAX_LEADS]

    def label(self, names: list[str]) -> str:
        """Of the leads that were read."""
        return ", ".join(names) if self.abdominal else names[0]


def microvolts_per(unit: str) -> float:
    return MICROVOLTS_PER_UNIT.get(plain_name(unit), 1)


def unit_in(name: str) -> str:
    match = re.search(r"(?:mv|[\W_]v)\W*$", name.lower())
    return match[0] if match else ""


def likeliest_lead(names: list[str]) -> int:
    """The first that is no digital pin, unless that has a name of its own and a later one is called ECG."""
    plain = [plain_name(name) for name in names]
    first = next((at for at, name in enumerate(plain) if not DIGITAL_PIN.fullmatch(name)), 0)
    if not plain or LEAD_NAME.fullmatch(plain[first]):
        return first
    return next((at for at, name in enumerate(plain) if re.search("e[ck]g", name)), first)


def _place(names: list[str], channel: str) -> int:
    plain = [plain_name(name) for name in names]
    if channel.isdecimal() and 1 <= int(channel) <= len(names):
        return int(channel) - 1
    if plain_name(channel) in plain:
        return plain.index(plain_name(channel))
    listed = ", ".join(f"{place} {name}".strip() for place, name in enumerate(names, 1))
    raise ValueError(f"it has no channel {channel!r}; for --channel there are: {listed}")
