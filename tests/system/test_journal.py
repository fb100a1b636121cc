import pytest

from appliance.system import host, journal
from appliance.system.journal import Journal


def cause_after(folder, *notes):
    first = Journal(folder)
    first.note(journal.STARTED, "ctgbox 1, boot one")
    for kind, words in notes:
        first.note(kind, words)
    first.flush()
    second = Journal(folder)
    try:
        return second.begin("1")
    finally:
        second.close()


@pytest.mark.parametrize(
    ("notes", "boot", "cause"),
    [
        ([(journal.STOPPED, "asked")], "two", None),
        ([], "one", "the program was killed"),
        ([], "two", "a power cut, or the machine was reset"),
        ([(journal.FAILED, "it hung"), (journal.ENDED, "watchdog")], "one", "it hung; watchdog"),
        ([(journal.FAILED, "it hung"), (journal.RECOVERED, "all run")], "one", "the program was killed"),
    ],
)
def test_a_restart_is_given_its_cause(tmp_path, monkeypatch, notes, boot, cause):
    monkeypatch.setattr(host, "boot_id", lambda: boot)
    monkeypatch.setattr(journal, "faulthandler", type("Unused", (), {"enable": id, "disable": tuple}))
    assert cause_after(tmp_path, *notes) == cause


def test_it_stays_bounded_and_keeps_its_end(tmp_path):
    log = Journal(tmp_path)
    for number in range(1000):
        log.note("found", f"{'x' * 500} {number}")
        log.flush()
    assert (tmp_path / journal.FILE_NAME).stat().st_size < 1.01 * journal.MAX_BYTES
    assert journal.read_lines(tmp_path)[-1].endswith(" 999")


def test_an_entry_after_a_line_that_was_cut_off_stands_on_its_own(tmp_path):
    (tmp_path / journal.FILE_NAME).write_text("Thread 0x00")
    log = Journal(tmp_path)
    log.note(journal.RESTARTED, "watchdog")
    log.flush()
    assert len(journal.restarts(journal.read_lines(tmp_path))) == 1
