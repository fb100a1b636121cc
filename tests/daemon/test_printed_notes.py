"""The notes on the monitor's paper, through a pty."""

import os
import select

import pytest

from firmware_bridge import series50
from tests.patients import MINUTE, trace
from tests.rig import stop, until, wire_bytes

PRINTING = "[monitor]\nprint_notes = true\npoll = false\nbaud = 1200\n"


class Monitor:
    def __init__(self, rig, settings):
        self.cable, self.paper, self._decoder = rig.cable(), [], series50.BlockDecoder()
        self.daemon = rig.start("--monitor", self.cable.path, "--weeks", "36", settings=settings)
        assert self.daemon.poll() is None

    def play(self, samples, words=()):
        """All at once but the end, which goes on slowly until those words have been printed."""
        blocks = wire_bytes(samples)
        self.cable.send(b"".join(blocks[:-90]))
        rest = iter(blocks[-90:])

        def has_printed():
            while select.select([self.cable.master], [], [], 0.3)[0]:
                heard = self._decoder.feed(os.read(self.cable.master, 4096))
                self.paper += [each.text for each in heard if isinstance(each, series50.Note)]
            self.cable.send(next(rest))
            return all(any(word in text for text in self.paper) for word in words)

        until(has_printed)
        self.cable.send(b"".join(rest))


@pytest.mark.parametrize(
    ("scenario", "parts"),
    [
        ("slow", {12: ["No.1", "met 10m STV"], 19: ["NO LONGER MET", "ALARM slow heart"]}),
        ("twins", {19: ["T1 met", "T2 met"]}),
    ],
)
def test_the_paper_follows_the_trace_and_the_log_has_what_was_sent(rig, scenario, parts):
    monitor, samples, done = Monitor(rig, PRINTING), trace(scenario, minutes=19), 0
    monitor.cable.await_word()
    for minute, words in parts.items():
        monitor.play(samples[done : minute * MINUTE], words)
        done = minute * MINUTE
    until(
        lambda: (
            [text for (text,) in rig.query("SELECT text FROM marks WHERE kind = 'printed'")][: len(monitor.paper)]
            == monitor.paper
        )
    )
    stop(monitor.daemon)
    assert len(set(monitor.paper)) == len(monitor.paper) and all(text.startswith("ctgbox ") for text in monitor.paper)


@pytest.mark.parametrize(
    "settings", ["[monitor]\nbaud = 1200\n", PRINTING + "listen_only = true\n"], ids=["default", "tap"]
)
def test_nothing_is_printed_by_default_or_on_a_tap(rig, settings):
    monitor, blocks = Monitor(rig, settings), iter(wire_bytes(trace(minutes=10)))

    def has_recorded():
        monitor.cable.send(next(blocks))
        return rig.status().get("seconds") or 0

    until(lambda: has_recorded() > 40)
    assert b"ctgbox" not in (
        os.read(monitor.cable.master, 4096) if select.select([monitor.cable.master], [], [], 0)[0] else b""
    )
