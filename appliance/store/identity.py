"""The box's id and its last recording's number, kept beside the log so that they outlive it."""

import json
import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

FILE_NAME = "identity.json"


@dataclass(frozen=True)
class Identity:
    box: str = ""
    last_number: int = 0

    @classmethod
    def load(cls, data_dir: Path) -> "Identity":
        with suppress(OSError, ValueError, TypeError, KeyError):
            saved = json.loads((data_dir / FILE_NAME).read_bytes())
            if re.fullmatch(r"\w{0,32}", saved["box"]) and 0 <= saved["last_number"] < 2**31:
                return cls(saved["box"], int(saved["last_number"]))
        return cls()

    def save(self, data_dir: Path) -> None:
        draft = data_dir / f"{FILE_NAME}.new"
        with draft.open("w") as file:
            json.dump(asdict(self), file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(data_dir / FILE_NAME)
