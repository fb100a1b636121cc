"""Random samples, change-overs, presses, faults and restarts. What green needs is worked out from the inputs."""

import tempfile
from pathlib import Path

from hypothesis import example, given, settings
from hypothesis import strategies as st

from appliance.bedside import records
from appliance.bedside.controls import Press
from appliance.config import StorageSettings
from appliance.dawes_redman.evaluation import Evaluation
from appliance.findings.finding import Finding
from appliance.links.feed import Supply
from appliance.store.logs import logs_in
from appliance.store.recall import recall
from appliance.store.writer import LogWriter
from appliance.trace.options import Options
from appliance.trace.samples import Flag, Source, set_flag
from tests.patients import MINUTE, STAMP, Ward, trace

TROUBLES = ("gap", "low", "very fast", "mother", "ports differ", "coincidence")
HABIT = (Press.UP, Press.UP, Press.UP, Press.OK)
STEPS = st.one_of(
    st.tuples(st.just("healthy"), st.integers(20, 260)),
    st.tuples(st.just("healthy"), st.integers(200, 400)),
    st.tuples(st.sampled_from(TROUBLES), st.integers(1, 200)),
    st.tuples(st.sampled_from(("change-over", "change-over with strays")), st.integers(80, 300)),
    st.tuples(st.just("press"), st.sampled_from([*((press,) for press in Press), HABIT, HABIT])),
    st.tuples(st.just("silent"), st.sampled_from([0, 0, 3, 5, 50])),
    st.tuples(st.just("fault"), st.sampled_from([None, None, "settings", "disk_full"])),
    st.tuples(st.just("restart"), st.sampled_from(["boot", "after a power cut"])),
)
HEALTHY = trace(minutes=120)
TROUBLE_S = 35  # the watch looks every 5 s


def second_of(kind, at):
    second = HEALTHY[at : at + 4].copy()
    if kind == "coincidence":
        set_flag(second, Flag.COINCIDENCE)
    elif kind == "ports differ":
        second["source"][:, 0], second["replaced_bpm"] = Source.ECG_BOARD, second["fhr_bpm"][:, 0] + 11
    elif kind == "mother":
        second["mhr_bpm"] = second["fhr_bpm"][:, 0]
    elif kind.startswith("change-over"):
        second["mhr_bpm"] = second["toco"] = 0
        second["fhr_bpm"][:, 0] = 150 * (kind.endswith("strays") and at % 100 < 8)
    elif kind != "healthy":
        second["fhr_bpm"][:, 0] = {"gap": 0, "low": 95, "very fast": 225}[kind]
    return second


class Witness:
    def __init__(self, folder):
        self.folder, self.log = folder, LogWriter(folder, StorageSettings())
        self.ward, self.seconds = Ward(), []
        self.silent_s, self.fault = 0, None
        self.evaluated_met = self.was_lit = False
        self.grave = set()
        self.began_s = 0  # this woman's recording
        self.change_overs_s = []  # the ends of those that nobody has called the same woman

    def check(self):
        evaluated_now = False
        for record in self.ward.records:
            match record:
                case records.Found(_, Evaluation() as evaluation):
                    self.evaluated_met = evaluated_now = evaluation.verdict == "met"
                case records.Found(number, Finding() as finding) if finding.row.is_grave:
                    (self.grave.discard if finding.end_s else self.grave.add)((number, finding.code))
                case records.GestationSet() | records.Ended():
                    self.evaluated_met = False
                case records.Started():
                    self.began_s = len(self.seconds) - self.ward.bedside.recording.seconds
                case records.Confirmed(_, gap):
                    start_s, end_s = self.began_s + gap.start / 4, self.began_s + gap.end / 4
                    self.change_overs_s = [each for each in self.change_overs_s if not start_s < each < end_s + 30]
        self.log.submit(self.ward.records, STAMP)
        self.ward.records = []
        view = self.ward.view
        lit = view.lamps.green == "on"
        assert lit == bool(view.recording and view.recording.verdict == "met")
        if lit:
            assert self.evaluated_met and (self.was_lit or evaluated_now)
            assert self.silent_s < 5 and self.fault != "settings"
            assert not [code for number, code in self.grave if number == view.recording.number]
            assert view.lamps.red == "off" and view.lamps.yellow != "flashing"
            assert not any(self.seconds[-TROUBLE_S:] == [trouble] * TROUBLE_S for trouble in TROUBLES)
            # A recording that began with strays near the end of a change-over holds nothing of the woman before.
            assert not [end_s for end_s in self.change_overs_s if self.began_s + 80 <= end_s <= len(self.seconds)]
        else:
            assert self.ward.screen.headline != "CRITERIA MET"
        self.was_lit = lit

    def restart(self, boot):
        self.log.close(0)
        with logs_in(self.folder) as logs:
            memory = recall(logs, boot, 5)
        resumed = memory.resumable and (records.Started(memory.resumable.number, Options()), STAMP)
        self.ward, self.log = Ward(None, memory), LogWriter(self.folder, StorageSettings(), resumed)
        self.silent_s, self.fault, self.evaluated_met = 0, None, False

    def step(self, kind, value):
        if kind == "press":
            for press in value:
                self.ward.press(press)
                assert press is Press.LONG_UP or not any(
                    isinstance(each, records.Confirmed) for each in self.ward.records
                )
                self.check()
        elif kind == "restart":
            self.restart(value)
        elif kind in ("silent", "fault"):
            self.silent_s, self.fault = (value, self.fault) if kind == "silent" else (self.silent_s, value)
            self.ward.observe(supply=Supply(self.silent_s), faults=(Finding(self.fault),) if self.fault else ())
        else:
            self.change_overs_s += [len(self.seconds) + value] * kind.startswith("change-over")
            for _ in range(value):
                self.ward.play(second_of(kind, 4 * len(self.seconds)))
                self.seconds.append(kind)
                self.check()
        self.check()


@settings(max_examples=8)
@given(st.lists(STEPS, min_size=6, max_size=14))
@example([step for trouble in TROUBLES for step in ((trouble, TROUBLE_S), ("healthy", 210))])
@example(
    [
        ("change-over", 80),
        ("healthy", 200),
        ("press", (Press.LONG_UP,)),
        ("healthy", 130),
        ("silent", 5),
        ("healthy", 130),
    ]
)
@example([("change-over with strays", 240), ("healthy", 30), ("press", HABIT), ("healthy", 400)])
@example(
    [("gap", 40), ("restart", "boot"), ("change-over", 80), ("healthy", 60), ("restart", "boot"), ("healthy", 400)]
)
@example([("change-over", 100), ("restart", "after a power cut"), ("healthy", 400), ("healthy", 400)])
def test_green_is_lit_only_while_every_condition_holds(steps):
    with tempfile.TemporaryDirectory() as folder:
        witness = Witness(Path(folder))
        witness.ward.play(HEALTHY[: 10 * MINUTE], step=20)
        witness.seconds = ["healthy"] * 600
        witness.check()
        assert witness.was_lit
        for step in steps:
            witness.step(*step)
