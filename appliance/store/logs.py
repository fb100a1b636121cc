"""All the logs in a data folder: the one in use, those that were set aside, and those of other releases."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from appliance.errors import InputError, cause_of
from appliance.store import database
from appliance.store.identity import Identity
from appliance.store.log_file import LogFile
from appliance.store.reader import Logged
from appliance.store.schema import FORMAT

UNKNOWN_BOX = "unknown"


class Logs:
    def __init__(self, data_dir: Path, stack: ExitStack) -> None:
        self.unreadable: dict[Path, str] = {}  # with the cause
        self._stack = stack
        self.path = next(filter(Path.exists, [database.log_path(data_dir)]), data_dir / database.FILE_NAME)
        self.in_use = self._open(self.path) if self.path.exists() else None
        self.set_aside = list(filter(None, map(self._open, database.set_aside_logs(data_dir))))
        self._side = list(filter(None, map(self._open, database.side_logs(data_dir))))
        self.identity = Identity.load(data_dir)
        ids = (
            self.in_use.box_id() if self.in_use else None,
            self.identity.box,
            *(log.box_id() for log in self.set_aside[::-1]),
        )
        self.box_id: str = next(filter(None, ids), UNKNOWN_BOX)

    @property
    def files(self) -> list[LogFile]:
        return [*self._side, *self.set_aside, *filter(None, [self.in_use])]

    @property
    def own(self) -> list[LogFile]:
        """Those that share one run of numbers, oldest first. Earlier releases began again after setting one aside."""
        shared = [log for log in self.set_aside if log.box_id() in (self.box_id, None)]
        return [*shared, *filter(None, [self.in_use])]

    @property
    def complaints(self) -> dict[Path, str]:
        """As far as they have been checked or read."""
        return self.unreadable | {log.path: "it is damaged" for log in self.files if log.suspects}

    @property
    def mishaps(self) -> list[str]:
        """It changes whenever a log is found damaged or lost."""
        faults = self.in_use.all_rows("faults") if self.in_use else ()
        losses = (str(row["at"]) for row in faults if row["kind"] == "log_lost" and row["active"])
        return sorted([*(path.name for path in self.complaints), *losses])

    @property
    def damaged_paths(self) -> list[Path]:
        return [path for path, cause in self.complaints.items() if cause != database.TOO_NEW]

    def check(self) -> None:
        for log in self.files:
            log.check()

    def _own_numbers(self) -> dict[int, LogFile]:
        """In order. A recording that was carried into a newer log is read from there."""
        newest = {number: log for log in self.own for number in log.numbers()}
        return {number: self.best_copy(number, newest[number]) for number in sorted(newest)}

    def best_copy(self, number: int, log: LogFile) -> LogFile:
        """A recording that was carried into `log`, and damaged there, may still be whole in an older one."""
        for older in reversed(self.own[: self.own.index(log)]) if log.suspects else ():
            if older.row("recordings", number):
                ours, theirs = Logged(log, number), Logged(older, number)
                if theirs.count >= ours.count and theirs.find_damage().parts < ours.find_damage().parts:
                    log = older
        return log

    def places(self) -> list[tuple[int, LogFile]]:
        """Of every recording: first those that have numbers of their own."""
        own = self.own
        others = [(number, log) for log in self.files if log not in own for number in log.numbers()]
        return [*others, *self._own_numbers().items()]

    def recordings(self, *, daemon_runs: bool = False) -> Iterator[Logged]:
        """Each is read in a transaction of its own: whole, yet without holding up checkpoints."""
        own = self.own
        for number, log in self.places():
            with log.at_one_moment():
                if log.suspects or log.row("recordings", number):  # or the box has just dropped it
                    side_log = "" if log is self.in_use else log.path.name
                    runs = daemon_runs and not side_log
                    yield Logged(log, number, daemon_runs=runs, side_log=side_log, is_renumbered=log not in own)

    def _open(self, path: Path) -> LogFile | None:
        try:
            log = self._stack.enter_context(database.reading(path))
        except database.STORAGE_ERRORS as error:
            self.unreadable[path] = cause_of(error)
            return None
        if log.format > FORMAT:
            self.unreadable[path] = database.TOO_NEW
        return log if 0 < log.format <= FORMAT else None


@contextmanager
def logs_in(data_dir: Path) -> Iterator[Logs]:
    with ExitStack() as stack:
        try:
            if not data_dir.is_dir():
                raise InputError(f"{data_dir}: there is no such data folder")
            logs = Logs(data_dir, stack)
        except OSError as error:
            raise database.UnreadableLog(f"{error.filename or data_dir}: {cause_of(error)}") from error
        yield logs


def lines_about(complaints: dict[Path, str]) -> list[str]:
    return [f"{path}: {cause}" for path, cause in complaints.items()]
