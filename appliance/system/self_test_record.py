"""How the last self-test ended, as it is kept in the data folder."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from appliance import __version__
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
        with suppress(ValueError):
            match json.loads(text):
                case {"version": str(version), "passed": bool(passed), "at": str() | None as at, "failures": list(why)}:
                    return cls(version, passed, at, list(map(str, why)))
        return None

    @classmethod
    def load(cls, data_dir: Path) -> "SelfTestRecord | None":
        with suppress(OSError):
            return cls.parse((data_dir / FILE_NAME).read_bytes())
        return None

    def save(self, data_dir: Path) -> None:
        with suppress(OSError):  # then the next start runs it again
            draft = data_dir / f"{FILE_NAME}.new"  # a power cut must not erase a failure
            draft.write_text(json.dumps(asdict(self)))
            draft.replace(data_dir / FILE_NAME)

    @property
    def is_passed_by_this_version(self) -> bool:
        return self.passed and self.version == __version__

    @property
    def words(self) -> str:
        return f"Self-test {'passed' if self.passed else 'FAILED'}" + (f" on {self.at[:10]}" if self.at else "")
