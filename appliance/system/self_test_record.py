"""How the last self-test ended, as it is kept in the data folder."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from appliance.system import host

FILE_NAME = "selftest.json"


@dataclass(frozen=True)
class SelfTestRecord:
    version: str
    passed: bool
    at: str | None  # None if the clock was not set
    failures: list[str]

    @classmethod
    def now(cls, version: str, failures: list[str]) -> "SelfTestRecord":
        at = datetime.now().astimezone().isoformat(timespec="seconds") if host.clock_is_set() else None
        return cls(version, not failures, at, failures)

    @classmethod
    def parse(cls, text: str | bytes) -> "SelfTestRecord | None":
        with suppress(ValueError, TypeError):
            return cls(**json.loads(text))
        return None

    @classmethod
    def load(cls, data_dir: Path) -> "SelfTestRecord | None":
        with suppress(OSError):
            return cls.parse((data_dir / FILE_NAME).read_bytes())
        return None

    def save(self, data_dir: Path) -> None:
        with suppress(OSError):  # then the next start runs it again
            (data_dir / FILE_NAME).write_text(json.dumps(asdict(self)))

    @property
    def words(self) -> str:
        return f"Self-test {'passed' if self.passed else 'FAILED'}" + (f" on {self.at[:10]}" if self.at else "")
