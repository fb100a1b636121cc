"""What happens when a stick is plugged in: ask, export, unmount, and only then say that it is safe to remove."""

import errno
import hmac
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from appliance.config import Settings
from appliance.errors import InputError, cause_of
from appliance.export import safe_files
from appliance.export.job import ExportFailed, export_to, log_export
from appliance.export.volume import Volume
from appliance.store.database import UnreadableLog
from appliance.store.inserts import Exported
from appliance.system import control

KEY_FILE = "ctgbox.key"
ASK_FOR_S, SHOW_FOR_S, POLL_S = 120, 600, 0.25
QUESTION, SAFE = "Export to USB stick? Press OK", "Export done. Safe to remove"
PARTLY_SAFE = "Export lacks what the box could not save or read. Safe to remove"
NO_KEY, NOT_ASKED_FOR = "Export refused: stick has no valid key", "Export not confirmed: remove the stick"
BAD_SETTINGS = "Export refused: mend the settings first"
TRIAL_NEEDS_KEY = "Export refused: a trial needs export.key"
PULLED, FAILED = "Stick pulled too soon: plug it in again", "Export failed: try another stick"
FULL, READ_ONLY = "Stick is full: make room or use another", "Stick is read-only: use another"
UNFORMATTED = "Stick is not FAT32 or exFAT: format it"
UNREADABLE_LOG = "Export failed: the box cannot read its log"
WORDS_BY_ERRNO = {errno.ENOSPC: FULL, errno.EROFS: READ_ONLY, errno.EINVAL: UNFORMATTED}


class _Refused(Exception):
    pass


class _Screen:
    """Keeps a line on the daemon's screen, which forgets it soon after this process ends."""

    def __init__(self, data_dir: Path) -> None:
        self.confirmed = False
        self._data_dir = data_dir
        self._request: control.Message = {"request": "notice", "words": ""}
        self._lock, self._done = threading.Lock(), threading.Event()
        threading.Thread(target=self._repeat, daemon=True).start()

    def say(self, words: str, *, asks: bool = False) -> None:
        with self._lock:
            self._request, self.confirmed = {"request": "notice", "words": words, "asks": asks}, False
            control.ask(self._data_dir, self._request | {"anew": True})

    def leave(self) -> None:
        self._done.set()

    def _repeat(self) -> None:
        while not self._done.wait(POLL_S if self._request.get("asks") else 2):
            with self._lock:
                self.confirmed |= bool((control.ask(self._data_dir, self._request) or {}).get("confirmed"))


def serve_stick(volume: Volume, settings: Settings, *, settings_are_sound: bool = True) -> str:
    """Gives the words that it ended with."""
    screen = _Screen(settings.data_path)
    numbers: tuple[int, ...] = ()
    try:
        try:
            if not settings_are_sound:  # the mistake may be in the line that asks for a key
                raise _Refused(BAD_SETTINGS)
            if settings.options.silent and not settings.export.key:  # or anybody could read the verdicts
                raise _Refused(TRIAL_NEEDS_KEY)
            _get_consent(volume, settings, screen)
            volume.allow_writing()

            def progress(done: int, total: int) -> None:
                screen.say(f"Exporting {100 * done // (total + 1)}%: leave the stick in")

            outcome = export_to(volume.root, settings, on_stick=True, progress=progress)
            volume.unmount()
            if not volume.is_present():
                raise _Refused(PULLED)
            words = PARTLY_SAFE if outcome.lacks else SAFE
            detail, numbers = "; ".join((outcome.words, *outcome.lacks)), outcome.closed
        except (_Refused, OSError, InputError) as error:
            with suppress(OSError):
                volume.unmount()
            words, detail = _words_for(error, volume), cause_of(error)
        log_export(
            settings.data_path, Exported(volume.name, words if detail == words else f"{words} ({detail})", numbers)
        )
        screen.say(words)
        if volume.is_present():
            _wait(lambda: not volume.is_present(), SHOW_FOR_S)
            screen.say("")
        return words
    finally:
        screen.leave()


def _get_consent(volume: Volume, settings: Settings, screen: _Screen) -> None:
    volume.mount_read_only()
    if settings.export.key and not hmac.compare_digest(_key_on(volume.root), settings.export.key.encode()):
        raise _Refused(NO_KEY)
    screen.say(QUESTION, asks=True)
    _wait(lambda: screen.confirmed or not volume.is_present(), ASK_FOR_S)
    if not screen.confirmed:
        raise _Refused(NOT_ASKED_FOR if volume.is_present() else "Stick removed: nothing exported")
    screen.say("Exporting: leave the stick in")


def _key_on(root: Path) -> bytes:
    for name in (KEY_FILE, f"{KEY_FILE}.txt"):  # Notepad adds the second ending
        with suppress(OSError), safe_files.open_plain(root / name) as file:
            start = file.read(4096)
            return start.decode("utf-16" if b"\0" in start else "utf-8-sig", "replace").strip().encode()
    return b""


def _words_for(error: Exception, volume: Volume) -> str:
    if isinstance(error, _Refused):
        return str(error)
    _wait(lambda: not volume.is_present(), 1)  # the error comes a moment before the device goes
    if not volume.is_present():
        return PULLED
    if isinstance(error, UnreadableLog):
        return UNREADABLE_LOG
    number = error.number if isinstance(error, ExportFailed) else getattr(error, "errno", None)
    return WORDS_BY_ERRNO.get(number or 0, FAILED)


def _wait(condition: Callable[[], bool], seconds: float) -> None:
    deadline_s = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline_s:
        time.sleep(POLL_S)
