"""What each record does to the tables."""

from dataclasses import asdict, dataclass
from datetime import timedelta

from appliance.assessor.checks import Check
from appliance.assessor.outputs import Revision
from appliance.bedside import records
from appliance.findings.finding import Finding
from appliance.store import Database
from appliance.store.results import result_row
from appliance.store.rows import check_row, sample_rows, to_text
from appliance.store.schema import EVENT_TABLES, FORMAT
from appliance.system.host import Stamp
from appliance.trace.samples import RATE_HZ


@dataclass(frozen=True)
class Exported:
    destination: str
    outcome: str
    numbers: tuple[int, ...] = ()  # the ended recordings that are now there, whole


Entry = records.Record | Exported


def apply(db: Database, entry: Entry, stamp: Stamp, *, keep_ecg: bool = True) -> None:
    run, when = db.conn.execute, (stamp.label, stamp.clock_set)
    match entry:
        case records.Started(number, options, seconds_ago, local_time):
            started = local_time or stamp.wall - timedelta(seconds=seconds_ago)
            when = (started.replace(tzinfo=stamp.wall.tzinfo).isoformat(timespec="seconds"), stamp.clock_set)
            run(
                "INSERT OR IGNORE INTO recordings (number, started_at, clock_set, options, boot_id, "
                "last_sample_monotonic_s, watched, format) VALUES (?, ?, ?, ?, ?, ?, 1, ?)",
                (number, *when, to_text(asdict(options)), stamp.boot_id, stamp.monotonic_s, FORMAT),
            )
        case records.Sampled():
            _add_samples(db, entry, stamp, keep_ecg)
        case records.Found(number, Check() as check):
            db.table("evaluations").insert(check_row(number, check), replace=True)
        case records.Found(number, Finding() as finding):
            run(
                "INSERT INTO findings VALUES (?, ?, ?, ?, ?, ?, NULL, ?, 0, ?, ?) "
                "ON CONFLICT DO UPDATE SET end_s = excluded.end_s, in_doubt = excluded.in_doubt",
                (
                    number,
                    *finding.key,
                    finding.end_s,
                    finding.in_doubt,
                    str(finding.level),
                    finding.across_gap,
                    finding.onset_s,
                ),
            )
        case records.Judged(number, outcomes, running_verdicts):
            run("DELETE FROM results WHERE recording = ?", (number,))
            for fetus, result in enumerate(zip(outcomes, running_verdicts, strict=True), 1):
                row = result_row(number, fetus, *result)
                run(f"INSERT INTO results ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)
        case records.Held(number, hold):
            run("REPLACE INTO holds VALUES (?, ?, ?, ?, ?)", (number, hold.code, hold.start_s, hold.end_s, hold.detail))
        case records.Called(number, finding):
            run(
                "UPDATE findings SET called = 1 WHERE recording = ? AND code = ? AND fetus = ? AND start_s = ?",
                (number, *finding.key),
            )
        case records.Found(number, Revision(fetus, from_s, false_s, dips_s, contractions_s)):
            spans = map(to_text, (false_s, dips_s, contractions_s))
            run("INSERT INTO false_signal VALUES (?, ?, ?, ?, ?, ?)", (number, fetus, from_s, *spans))
        case records.Marked(place, seconds_in, mark):
            run("INSERT INTO marks VALUES (NULL, ?, ?, ?, ?, ?, ?)", (place, seconds_in, *when, mark.kind, mark.text))
        case records.GestationSet(number, sample, gestation):
            run("REPLACE INTO gestations VALUES (?, ?, ?)", (number, sample, gestation and str(gestation)))
        case records.Asked(number, gap):
            run("REPLACE INTO questions VALUES (?, ?, ?, 0)", (number, gap.start, gap.end))
        case records.Confirmed(number, gap):
            run("UPDATE questions SET same_woman = 1 WHERE recording = ? AND gap_start = ?", (number, gap.start))
        case records.Split():
            _split(db, entry)
        case records.Ended(number, why):
            run("UPDATE recordings SET ended = ? WHERE number = ?", (why, number))
        case records.Acknowledged(number, finding):
            run(
                "UPDATE findings SET acknowledged_at = ? "
                "WHERE recording = ? AND code = ? AND fetus = ? AND acknowledged_at IS NULL",
                (stamp.label, number, finding.code, finding.fetus),
            )
        case records.LampChanged(place, seconds_in, lamp, state):
            run("INSERT INTO lamps VALUES (NULL, ?, ?, ?, ?, ?, ?)", (place, seconds_in, *when, lamp, state))
        case records.FaultChanged(place, seconds_in, fault, active):
            what = (fault.code, fault.words, active)
            run("INSERT INTO faults VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", (place, seconds_in, *when, *what))
        case Exported(destination, outcome, numbers):
            run("INSERT INTO exports VALUES (NULL, ?, ?, ?, ?, ?)", (*when, destination, outcome, len(numbers)))
            db.conn.executemany("UPDATE recordings SET exported = 1 WHERE number = ?", [(each,) for each in numbers])


def _add_samples(db: Database, sampled: records.Sampled, stamp: Stamp, keep_ecg: bool) -> None:
    number, feed, start_s = sampled.number, sampled.feed, sampled.first_sample / RATE_HZ
    beats = [(number, round(start_s + beat.seconds, 5), beat.quality, beat.interval_ms) for beat in feed.beats]
    ecg = [(number, round(start_s + raw.seconds, 5), raw.rate_hz, raw.packed) for raw in feed.ecg if keep_ecg]
    many = db.conn.executemany
    many(f"REPLACE INTO samples VALUES (?{', ?' * 12})", sample_rows(number, sampled.first_sample, feed.samples))
    many("REPLACE INTO beats VALUES (?, ?, ?, ?)", beats)
    many("INSERT INTO ecg VALUES (?, ?, ?, ?)", ecg)
    _set_length(db, number, sampled.length)
    db.conn.execute(
        "UPDATE recordings SET last_sample_monotonic_s = ?, ecg_bytes = ecg_bytes + ? WHERE number = ?",
        (stamp.monotonic_s, sum(len(row[-1]) for row in ecg), number),
    )


def _split(db: Database, split: records.Split) -> None:
    """Only moves the rows that lie after the cut. The bedside has decided the rest, and logs the findings next."""
    cut = split.first.count
    values = {
        "old": split.number,
        "new": split.new_number,
        "start": split.gap.start,
        "end": cut,
        "end_s": cut / RATE_HZ,
    }
    statements = [
        "UPDATE samples SET recording = :new, n = n - :end WHERE recording = :old AND n >= :end",
        *(
            f"UPDATE {table} SET recording = :new, seconds = seconds - :end_s "
            "WHERE recording = :old AND seconds >= :end_s"
            for table in ("beats", "ecg", *EVENT_TABLES)
        ),
        *(
            statement
            for table, time_s in (("findings", "start_s"), ("evaluations", "minute * 60"))
            for statement in (
                f"INSERT INTO mixed_{table} SELECT * FROM {table} WHERE recording = :old AND {time_s} > :end_s",
                f"DELETE FROM {table} WHERE recording = :old AND {time_s} > :end_s",
            )
        ),
        "DELETE FROM questions WHERE recording = :old AND gap_start >= :start",
        "INSERT INTO false_signal (recording, fetus, from_s, spans_s) "
        "VALUES (:old, 1, :end_s, '[]'), (:old, 2, :end_s, '[]')",
        "UPDATE recordings SET ecg_bytes = (SELECT coalesce(sum(length(packed)), 0) FROM ecg WHERE recording = number) "
        "WHERE number IN (:old, :new)",
    ]
    for statement in statements:
        db.conn.execute(statement, values)
    _set_length(db, split.number, split.first)
    _set_length(db, split.new_number, split.second)


def _set_length(db: Database, number: int, length: records.Length) -> None:
    db.conn.execute(
        "UPDATE recordings SET samples = ?, signal_until = ?, twins = ?, twins_from = ? WHERE number = ?",
        (length.count, length.signal_until, length.twins_from is not None, length.twins_from, number),
    )
