from typing import Literal, NamedTuple


class Check(NamedTuple):
    check: str
    level: Literal["ok", "note", "problem"]
    words: str
    toml: str = ""  # the settings for what was found
