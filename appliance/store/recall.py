"""What the logs tell a box that has just started."""

from datetime import datetime

from appliance.assessor.assessor import WINDOW_SAMPLES
from appliance.assessor.calls import waiting_calls
from appliance.bedside.blind import Blind
from appliance.bedside.calls import Call
from appliance.bedside.machine import Memory
from appliance.bedside.recording import Resumable
from appliance.bedside.summary import KEPT_RECORDINGS, Summary, summarise
from appliance.store.database import CHECKED_UP_TO_BYTES
from appliance.store.log_file import LogFile, Row
from appliance.store.logs import Logs
from appliance.store.reader import Logged
from appliance.store.schema import FORMAT

RESUME_WITHIN_S = 120


def recall(logs: Logs, boot_id: str, now_s: float) -> Memory:
    """With no `boot_id`, no recording is taken up again."""
    log = latest_log(logs)
    if log is None:
        return Memory(logs.identity.last_number + 1)
    numbers = log.numbers()
    next_number = max(logs.identity.last_number, *numbers) + 1
    resumable = _resumable(Logged(log, numbers[-1], daemon_runs=True), boot_id, now_s) if log is logs.in_use else None
    ended = numbers[:-1] if resumable else numbers
    history = tuple(_summaries(Logged(logs.best_copy(each, log), each)) for each in reversed(ended[-KEPT_RECORDINGS:]))
    calls = tuple(call for call in calls_in(logs, log) if not (resumable and call.number == resumable.number))
    return Memory(next_number, calls, history, resumable, Logged(log, numbers[-1]).options)


def latest_log(logs: Logs) -> LogFile | None:
    """The newest that has a recording. What a box needs of an older one has been carried into it."""
    for log in reversed(logs.own):
        if log.path.stat().st_size <= CHECKED_UP_TO_BYTES:
            log.check()
        if log.numbers():
            return log
    return None


def calls_in(logs: Logs, log: LogFile) -> list[Call]:
    numbers = set().union(*map(_may_have_calls, logs.own if log.suspects else [log])).intersection(log.numbers())
    copies = (Logged(logs.best_copy(number, log), number) for number in sorted(numbers))
    return [
        Call(logged.number, each)
        for logged in copies
        for each in waiting_calls(logged.calls())
        if Blind(logged.options).shows(each)  # what a trial hid stays hidden when the trial is over
    ]


def _may_have_calls(log: LogFile) -> set[int]:
    table = "alarms" if log.format == 1 else "findings"
    numbers = {row["recording"] for row in log.all_rows(table) if _may_wait(row)}
    if numbers:  # they are read through the index, which a large log has not had checked
        log.check([table])
    return numbers


def _may_wait(row: Row) -> bool:
    """This only narrows the search, since a log has thousands of recordings."""
    is_mended = row.get("level") in ("act", "wait", "note") and row["end_s"] is not None
    return bool(row.get("called", 1)) and not row["acknowledged_at"] and not is_mended


def _started(logged: Logged) -> datetime | None:
    return datetime.fromisoformat(logged.started_at).replace(tzinfo=None) if logged.clock_set else None


def _summaries(logged: Logged) -> tuple[Summary, ...]:
    gestation, results = logged.last_gestation(), logged.results(is_trimmed=True)
    return summarise(logged.number, _started(logged), results, gestation, logged.ended, is_damaged=bool(logged.damage))


def _resumable(logged: Logged, boot_id: str, now_s: float) -> Resumable | None:
    """One that an earlier release began keeps the result that was logged. So does one that is damaged."""
    row = logged.row
    was_cut_off = logged.ended is None and logged.count > 0
    just_now = row["boot_id"] == boot_id and 0 <= now_s - row["last_sample_monotonic_s"] <= RESUME_WITHIN_S
    if not (was_cut_off and just_now and row.get("format") == FORMAT):
        return None
    resumable = Resumable(
        logged.number,
        _started(logged),
        logged.last_gestation(),
        logged.history(is_trimmed=True),
        logged.samples(max(logged.count - WINDOW_SAMPLES, 0), logged.count),
        row["twins_from"],
        row["last_sample_monotonic_s"],
    )
    return None if logged.damage else resumable
