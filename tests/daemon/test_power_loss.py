import os
import random
import threading
import time
from itertools import cycle

from tests.patients import trace
from tests.rig import stop, wire_bytes

KILLS = int(os.environ.get("CTGBOX_KILLS", 4))


def test_kill_at_random_moments(rig):
    """Whatever was sent 2 s before the kill is in the log, and the recording goes on."""
    cable, chance, seconds = rig.cable(), random.Random(1), cycle(wire_bytes(trace()))
    logged = 0
    for _ in range(KILLS):
        daemon = rig.start("--monitor", cable.path)
        cable.await_word()
        killed_at, sent_at = [], []

        def kill(daemon=daemon, killed_at=killed_at):
            killed_at.append(time.monotonic())
            daemon.kill()

        threading.Timer(
            chance.uniform(2.1, 3.6) if chance.random() < 0.7 or not logged else chance.random(), kill
        ).start()
        while not killed_at:
            cable.send(next(seconds))
            sent_at.append(time.monotonic())
            time.sleep(0.1)
        daemon.wait()
        assert rig.query("PRAGMA integrity_check") == [("ok",)]
        before, logged = logged, rig.query("SELECT count(*) FROM samples WHERE fhr1_bpm > 0")[0][0]
        assert logged - before >= 4 * sum(at < killed_at[0] - 2 for at in sent_at)
        assert rig.query("SELECT number, ended FROM recordings") == [(1, None)]
        assert rig.query("SELECT samples FROM recordings") == rig.query("SELECT count(*) FROM samples")


def test_after_a_kill_the_gap_stays_and_green_waits(rig):
    cable, seconds = rig.cable(), wire_bytes(trace())
    daemon = rig.start("--monitor", cable.path, "--weeks", "30")
    cable.await_word()
    cable.send(b"".join(seconds[:610]))
    rig.await_logged(610 * 4)
    assert ("green", "on") in rig.query("SELECT lamp, state FROM lamps")
    daemon.kill()
    daemon.wait()
    assert rig.status() == {} and rig.recordings()[0]["ended"] == "interrupted"
    time.sleep(2)
    rig.start("--monitor", cable.path)
    cable.await_word()
    cable.send(seconds[610])
    status = rig.await_status(lambda status: status["seconds"] > 611)
    assert (status["recording"], status["weeks"], status["verdict"], status["lamps"]["green"]) == (
        1,
        "30+0",
        "not_yet",
        "off",
    )
    cable.send(b"".join(seconds[611:725]))
    assert rig.await_status(lambda status: status["lamps"]["green"] == "on")["evaluated_minute"] == 12


def test_after_another_boot_it_is_closed_as_interrupted(rig):
    cable, seconds = rig.cable(), wire_bytes(trace(minutes=1))
    for boots in (1, 2):
        daemon = rig.start(
            "--monitor", cable.path, prelude=f"from appliance.system import host; host.boot_id = lambda: '{boots}'"
        )
        cable.await_word()
        cable.send(b"".join(seconds))
        rig.await_logged(240 * boots)
        daemon.kill() if boots == 1 else stop(daemon)
        daemon.wait()
    assert rig.query("SELECT number, samples, ended FROM recordings") == [(1, 240, "interrupted"), (2, 240, "stopped")]
