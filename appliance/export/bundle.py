"""The export folder.

Everything is written under a draft name, read back, and only then moved into place. From the first change
until the last, INCOMPLETE.txt stands in place of index.html and SHA256SUMS. What a damaged log can no longer give
stays, with "earlier-" before its name.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from appliance.config import Settings
from appliance.errors import InputError
from appliance.export import diagnosis_page, index_page, reference, safe_files
from appliance.export.log_copies import copy_logs
from appliance.export.recording_folder import SUMMARY_HEADER, with_every_column, write_recording
from appliance.export.wire_copy import wire_text
from appliance.links import kept_wire
from appliance.report.tables import SafeCsv
from appliance.store.database import FILE_NAME as DATABASE
from appliance.store.logs import Logs, lines_about
from appliance.store.reader import Logged

OWNER, CONTENTS, SUMS = "box.json", "contents.json", "SHA256SUMS"
INDEX, INCOMPLETE, DRAFT = "index.html", "INCOMPLETE.txt", "ctgbox-draft"
FAULT_COLUMNS = ("at", "clock_set", "recording", "seconds", "kind", "words", "active")
TOP_FILES = ("summary.csv", "faults.csv", diagnosis_page.FILE_NAME, INDEX)
FOLDER_NAME, FILE_NAME = (
    re.compile(r"recording-[0-9]{5,}(-format-[0-9]+)?(-damaged-[0-9]+)?"),
    re.compile(r"[a-z0-9-]+\.[a-z]{2,4}(-wal)?"),
)
EARLIER = "earlier-"
INCOMPLETE_TEXT = "This export has not finished. Export to this folder again to finish it.\n"


@dataclass(frozen=True)
class ExportOutcome:
    written: int
    unchanged: int
    closed: tuple[int, ...]  # the recordings that are there for good
    lacks: tuple[str, ...] = ()  # a line for each thing that the box could not save, or could not read
    is_damaged: bool = False

    @property
    def words(self) -> str:
        return f"{self.written} new or changed, {self.unchanged} already there"


class Bundle:
    def __init__(self, folder: Path, logs: Logs, settings: Settings) -> None:
        self._folder, self._logs, self._settings, self._id = folder, logs, settings, logs.box_id
        self._lacks: list[str] = []
        self._box = f"{settings.export.box_name} (box {self._id})" if settings.export.box_name else f"box {self._id}"
        self._draft = folder / DRAFT
        self._begun = False

    def update(
        self, *, daemon_runs: bool, progress: Callable[[int, int], None] = lambda done, total: None
    ) -> ExportOutcome:
        owner, logs = self._check_owner(), self._logs
        logs.check()
        written, done, total, closed = 0, 0, len(logs.places()), []
        try:
            for done, logged in enumerate(logs.recordings(daemon_runs=daemon_runs), 1):
                progress(done - 1, max(total, done))
                try:
                    written += self._update_recording(logged)
                except (OSError, InputError):  # the stick's
                    raise
                except Exception as error:  # a value that was changed in the log
                    self._lacks.append(f"{logs.path}: {logged.name.lower()} cannot be written: {error!r}")
                    continue
                self._lacks += [logged.damage_line] if logged.damage else []
                closed += [logged.number] if logged.ended and not logged.side_log else []
            self._lacks[:0] = lines_about(logs.complaints)
            diagnosis = diagnosis_page.diagnosis_page(
                self._box, self._settings, logs.in_use or "the log cannot be read"
            )
            state = [
                self._box,
                hashlib.sha256(diagnosis).hexdigest(),
                self._settings.monitor.keep_notes,
                [*SUMMARY_HEADER, *index_page.HEADINGS],
                max((row["id"] for log in logs.own[-1:] for row in log.all_rows("faults")), default=None),
                logs.mishaps,
                hashlib.sha256((wire := wire_text(self._settings)).encode()).hexdigest(),
            ]
            if self._begun or owner.get("state") != state or not self._top_is_whole(owner):
                progress(done, done)
                self._write_top(state, diagnosis, wire, owner)
        finally:
            with suppress(OSError):
                safe_files.remove(self._draft)
        return ExportOutcome(written, done - written, tuple(closed), tuple(self._lacks), bool(self._lacks))

    def _top_is_whole(self, owner: dict[str, Any]) -> bool:
        all_there = all((self._folder / name).is_file() for name in (*TOP_FILES, SUMS))
        return all_there and not (self._folder / INCOMPLETE).exists() and _is_intact(self._folder, owner)

    def _check_owner(self) -> dict[str, Any]:
        owner = safe_files.read_json(self._folder / OWNER)
        if owner.get("id", self._id) != self._id:
            raise InputError(f"{self._folder}: it holds the export of another box, {str(owner['id'])[:20]!r}")
        if not owner and not (self._folder / INCOMPLETE).exists():
            for name in (DATABASE, *TOP_FILES, SUMS, OWNER, DRAFT):
                path = self._folder / name
                # The diagnosis may be there already, from before the box had a log.
                if diagnosis_page.is_foreign(path) if name == diagnosis_page.FILE_NAME else os.path.lexists(path):
                    raise InputError(
                        f"{self._folder}: its {name} is not from an export of this box; choose another folder"
                    )
        return owner

    def _new_draft(self) -> Path:
        folder = self._folder
        if not self._begun:
            self._begun = True
            safe_files.remove(folder / INCOMPLETE)
            (folder / INCOMPLETE).write_text(INCOMPLETE_TEXT)
            for name in (INDEX, SUMS):
                if (folder / name).is_file():
                    safe_files.remove(folder / (EARLIER + name))
                    (folder / name).rename(folder / (EARLIER + name))
                safe_files.remove(folder / name)
            if not safe_files.read_json(folder / OWNER):
                safe_files.remove(folder / OWNER)
                (folder / OWNER).write_text(json.dumps({"id": self._id}))
                safe_files.seal(folder / OWNER)
            safe_files.sync_folder(folder)
        safe_files.remove(self._draft)
        self._draft.mkdir()
        return self._draft

    def _update_recording(self, logged: Logged) -> bool:
        ending = Path(logged.side_log).stem.removeprefix("ctgbox") if logged.is_renumbered else ""
        folder, export = self._folder / f"recording-{logged.number:05}{ending}", self._settings.export
        safe_files.refuse_link(folder)
        state = [logged.count, logged.ended, len(logged.open_questions()), len(logged.gestations()), self._box]
        state += [export.paper, export.cm_per_minute, self._settings.monitor.keep_notes]
        old = _contents(folder)
        if self._logs.complaints or (old and old["state"] != state):
            logged.find_damage()
        # What was read from a damaged log, or an older one, may be less than the stick has.
        may_be_less = bool(logged.damage or logged.side_log)
        if old and (old["state"] == state or (may_be_less and not _has_grown(logged, old))) and _is_intact(folder, old):
            return False
        draft = self._new_draft()
        summaries = write_recording(draft, logged, self._box, self._id, self._settings)
        kept = _ecg_to_keep(folder, draft, old, state) | _earlier_files(folder, draft, old, logged) if old else {}
        for name in kept:
            safe_files.remove(draft / name)
        digests = kept | {path.name: safe_files.seal(path) for path in sorted(draft.iterdir())}
        contents = {"state": state, "sha256": digests, "summaries": summaries, "damage": logged.damage.names}
        (draft / CONTENTS).write_text(json.dumps(contents))
        safe_files.seal(draft / CONTENTS)
        if folder.exists():
            safe_files.remove(folder / CONTENTS)
            for path in sorted(draft.iterdir(), key=lambda path: path.name == CONTENTS):
                path.replace(folder / path.name)
        else:
            draft.rename(folder)
        safe_files.sync_folder(folder)
        return True

    def _folders(self) -> Iterator[tuple[Path, dict[str, Any]]]:
        """Newest first, with those that the box itself has since dropped."""
        names = [
            path.name for path in self._folder.iterdir() if FOLDER_NAME.fullmatch(path.name) and not path.is_symlink()
        ]
        for name in sorted(names, reverse=True):
            if contents := _contents(self._folder / name):
                yield self._folder / name, contents

    def _write_top(self, state: list[Any], diagnosis: bytes, wire: str, owner: dict[str, Any]) -> None:
        draft = self._new_draft()
        (draft / diagnosis_page.FILE_NAME).write_bytes(diagnosis)
        if wire:
            (draft / kept_wire.FILE_NAME).write_text(wire)
        is_successor = owner.get("mishaps", []) != self._logs.mishaps
        keep_notes = self._settings.monitor.keep_notes
        self._lacks += copy_logs(self._logs, draft, self._folder, is_successor=is_successor, keep_notes=keep_notes)
        self._write_faults(draft / "faults.csv")
        self._write_listings(draft, [each.removeprefix(f"{self._settings.data_path}/") for each in self._lacks])
        names = sorted((path.name for path in draft.iterdir() if path.name != SUMS), key=lambda name: name == INDEX)
        digests = {name: safe_files.seal(draft / name) for name in names}
        about = {"id": self._id, "state": state, "sha256": digests, "mishaps": self._logs.mishaps}
        (draft / OWNER).write_text(json.dumps(about))
        digests[OWNER] = safe_files.seal(draft / OWNER)
        with (draft / SUMS).open("a") as sums:
            sums.writelines(f"{digest}  {name}\n" for name, digest in digests.items())
        safe_files.seal(draft / SUMS)
        reference.keep_if_filled_in(self._folder, owner.get("sha256"))
        for name in (OWNER, *names, SUMS):
            (draft / name).replace(self._folder / name)
        for name in (EARLIER + INDEX, EARLIER + SUMS, INCOMPLETE, *[kept_wire.FILE_NAME] * (not wire)):
            safe_files.remove(self._folder / name)
        safe_files.sync_folder(self._folder)

    def _write_faults(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            table = SafeCsv(file, FAULT_COLUMNS)
            for log in self._logs.own:
                for row in log.all_rows("faults"):
                    table.named_row(row)

    def _write_listings(self, draft: Path, lacks: list[str]) -> None:
        """The index, the summary, the blank reference and the recordings' checksums, in one pass."""
        worsts = [(folder.name, index_page.worst_of(each["summaries"])[0]) for folder, each in self._folders()]
        with (
            (draft / INDEX).open("w", encoding="utf-8") as index,
            (draft / "summary.csv").open("w", newline="", encoding="utf-8") as summary,
            (draft / reference.FILE_NAME).open("w", newline="", encoding="utf-8") as blank,
            (draft / SUMS).open("w") as sums,
        ):
            index.write(index_page.beginning(self._box, worsts, lacks))
            table, to_fill = SafeCsv(summary, SUMMARY_HEADER), SafeCsv(blank, reference.HEADER)
            for folder, contents in self._folders():
                index.write(index_page.table_row(folder.name, contents["summaries"], list(contents["sha256"])))
                for row in contents["summaries"]:
                    named = {"box": self._id, **row, "box_name": self._settings.export.box_name}
                    table.named_row(named)
                    to_fill.row(reference.blank_row(named))
                digests = contents["sha256"] | {CONTENTS: safe_files.digest(folder / CONTENTS)}
                sums.writelines(f"{digest}  {folder.name}/{name}\n" for name, digest in digests.items())
            index.write(index_page.END)


def _has_grown(logged: Logged, old: dict[str, Any]) -> bool:
    samples, ended = [*old["state"], None, None][:2]
    return (
        not isinstance(samples, int)
        or logged.count > samples
        or (not ended and logged.count == samples and bool(logged.ended))
    )


def _earlier_files(folder: Path, draft: Path, old: dict[str, Any], logged: Logged) -> dict[str, str]:
    """Before a recording with new damage takes the place of its files, they are copied. Gives the older such copies."""
    sound = {name: digest for name, digest in old["sha256"].items() if safe_files.digest(folder / name) == digest}
    kept = {name: digest for name, digest in sound.items() if name.startswith(EARLIER)}
    if logged.damage and logged.damage.names != old.get("damage"):
        prefixes = (f"{EARLIER}{number}-" for number in count(1))
        prefix = next(each for each in prefixes if not any(name.startswith(each) for name in kept))
        for name in sound.keys() - kept.keys():
            shutil.copyfile(folder / name, draft / (prefix + name))
    return kept


def _ecg_to_keep(folder: Path, draft: Path, old: dict[str, Any], state: list[Any]) -> dict[str, str]:
    """Raw ECG that the box has since dropped, in whole or in part, stays as it was exported."""
    has_not_grown = old["state"][:2] == state[:2]
    return {
        name: digest
        for name, digest in old["sha256"].items()
        if name.endswith(".edf")
        and (has_not_grown or not (draft / name).exists())
        and safe_files.digest(folder / name) == digest
    }


def _contents(folder: Path) -> dict[str, Any] | None:
    """None unless it is well formed: it comes from the stick, and its names go into paths and pages."""
    contents = safe_files.read_json(folder / CONTENTS)
    with suppress(KeyError, TypeError, AttributeError, IndexError, ValueError, OverflowError):
        contents["summaries"] = list(map(with_every_column, contents["summaries"]))
        index_page.table_row("", contents["summaries"], [])
        digests = contents["sha256"].items()
        named = all(FILE_NAME.fullmatch(name) and re.fullmatch("[0-9a-f]{64}", digest) for name, digest in digests)
        return contents if named and isinstance(contents["state"], list) else None
    return None


def _is_intact(folder: Path, listing: dict[str, Any]) -> bool:
    digests = listing.get("sha256")
    return isinstance(digests, dict) and all(
        FILE_NAME.fullmatch(name) and safe_files.digest(folder / name) == digest for name, digest in digests.items()
    )
