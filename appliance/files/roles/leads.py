"""Which signals of a file are the ECG, by the same rules in every container."""

import re
from dataclasses import dataclass

from appliance.files.columns.cells import plain_name
from appliance.files.columns.names import HERS

MAX_LEADS = 8
LEADS_BESIDE_SCALP = 3
LEAD_NAME = re.compile(
    r"(?:(?:[af]|fo?etal|scalp)?e[ck]g|lead|direct|scalp|abdomen|microvolts?|signal|value|ch|(?:exg)?channel)?\d?(?:[um]?v)?"
)
FETAL_NAME = re.compile(
    r"(?:e[ck]g)?(?:fo?et(?:al|us)|fe[ck]g|scalp|direct|fse|baby)+(?:e[ck]g|lead|signal)?\d?(?:[um]?v)?"
)
# A board's digital pins, heart rates, and other signals.
NO_ECG = re.compile(
    r"^(?:[io]\d|di)$|^[fm]?hr|hr\d?$|bpm|heartrate|uc$|toco|uter(?:in|us)|resp|accel|status|marker|trigger"
)
ON_THE_SCALP = re.compile(r"direct|scalp|fse")


@dataclass(frozen=True)
class Choice:
    """Which leads are wanted. `channel` is a name or a number from 1; abdominal leads may be several, with commas."""

    channel: str | None = None
    abdominal: bool = False
    adult: bool = False

    def leads(self, names: list[str], stated: str | None = None) -> list[int]:
        """A scalp lead comes with the next few, which `stan` and `simulate` can use. The file may have `stated` it."""
        if not names:
            raise ValueError("it holds no signal")
        if self.channel is not None and self.abdominal:
            wanted = [self.channel] if self.channel in names else self.channel.split(",")
            return list(dict.fromkeys(_place(names, each.strip()) for each in wanted))[:MAX_LEADS]
        named = self.channel or (stated if stated in names else None)
        first = self._likeliest(names) if named is None else _place(names, named)
        if not self.abdominal:
            return list(range(first, min(first + 1 + LEADS_BESIDE_SCALP, len(names))))
        usable = [
            at for at, name in enumerate(names) if _may_be_ecg(name) and (at >= first or HERS.search(name.lower()))
        ]
        return ([at for at in usable if not ON_THE_SCALP.search(plain_name(names[at]))] or [first])[:MAX_LEADS]

    def label(self, names: list[str]) -> str:
        """Of the leads that were read."""
        return ", ".join(names) if self.abdominal else names[0]

    def _likeliest(self, names: list[str]) -> int:
        """What is called the fetus's; then the first, unless it has a name of its own and a later one is called ECG."""
        is_fetal = not (self.adult or self.abdominal)
        usable = {
            at: plain_name(name.rpartition("/")[2])
            for at, name in enumerate(names)
            if _may_be_ecg(name) and not (is_fetal and HERS.search(name.lower()))
        }
        if not usable:
            raise ValueError(
                f"by their names, none of its signals is {'a fetal' if is_fetal else 'an'} ECG; {_offer(names)}"
            )
        first = min(usable)
        fetal = [
            at for at in usable if is_fetal and any(map(FETAL_NAME.fullmatch, (usable[at], plain_name(names[at]))))
        ]
        called_ecg = [at for at, name in usable.items() if re.search("e[ck]g", name)]
        return (fetal or [first] * bool(LEAD_NAME.fullmatch(usable[first])) or called_ecg or [first])[0]


def _may_be_ecg(name: str) -> bool:
    return not NO_ECG.search(plain_name(name.rpartition("/")[2]))


def _place(names: list[str], channel: str) -> int:
    plain = [plain_name(name) for name in names]
    if channel.isdecimal() and 1 <= int(channel) <= len(names):
        return int(channel) - 1
    if channel in names or plain_name(channel) in plain:
        return names.index(channel) if channel in names else plain.index(plain_name(channel))
    raise ValueError(f"it has no channel {channel!r}; {_offer(names)}")


def _offer(names: list[str]) -> str:
    return "for --channel there are: " + ", ".join(f"{at} {name}".strip() for at, name in enumerate(names[:24], 1))
