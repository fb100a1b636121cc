"""Random samples, gaps, presses and faults. What green needs is worked out here afresh, from the inputs."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from appliance.assessor.outputs import Alarm, Evaluation
from appliance.bedside import records
from appliance.bedside.controls import Press
from appliance.findings.faults import Fault, FaultKind
from appliance.links.feed import Supply
from appliance.panel.picture import draw
from appliance.trace.samples import Flag, Source, set_flag
from tests.patients import MINUTE, Ward, trace

TROUBLES = ("gap", "low", "mother", "ports differ", "coincidence")
STEPS = st.one_of(
    st.tuples(st.just("healthy"), st.integers(20, 260)),
    st.tuples(st.just("healthy"), st.integers(100, 260)),
    st.tuples(st.sampled_from(TROUBLES), st.integers(1, 100)),
    st.tuples(
        st.just("press"),
        st.sampled_from([Press.UP, Press.UP, Press.DOWN, Press.OK, Press.OK, Press.MARKER, Press.LONG_OK]),
    ),
    st.tuples(st.just("silent"), st.sampled_from([0, 0, 3, 5, 50])),
    st.tuples(st.just("fault"), st.sampled_from([None, None, FaultKind.SETTINGS, FaultKind.DISK_FULL])),
)
HEALTHY = trace(minutes=80)


def second_of(kind, at):
    second = HEALTHY[at : at + 4].copy()
    if kind == "coincidence":
        set_flag(second, Flag.COINCIDENCE)
    elif kind == "ports differ":
        second["source"][:, 0], second["replaced_bpm"] = Source.ECG_BOARD, second["fhr_bpm"][:, 0] + 11
    elif kind == "mother":
        second["mhr_bpm"] = second["fhr_bpm"][:, 0]
    elif kind != "healthy":
        second["fhr_bpm"][:, 0] = {"gap": 0, "low": 95}[kind]
    return second


class Witness:
    def __init__(self):
        self.ward, self.seconds = Ward(), []
        self.silent_s, self.fault = 0, None
        self.evaluated_met = self.unanswered = self.was_lit = False
        self.alarms = set()

    def check(self):
        evaluated_now = False
        for record in self.ward.records:
            match record:
                case records.Found(_, Evaluation() as evaluation):
                    self.evaluated_met = evaluated_now = evaluation.verdict == "met"
                case records.Found(number, Alarm() as alarm):
                    self.alarms.add((number, alarm.cause))
                case records.Acknowledged(raised):
                    self.alarms.remove((raised.number, raised.alarm.cause))
                case records.GestationSet() | records.Ended():
                    self.evaluated_met = False
                case records.Confirmed() | records.Started():
                    self.unanswered = False
        self.ward.records.clear()
        view = self.ward.view
        lit = view.lamps.green == "on"
        assert lit == bool(view.recording and view.recording.verdict == "met")
        if lit:
            assert self.evaluated_met and (self.was_lit or evaluated_now)
            assert self.silent_s < 5 and self.fault is not FaultKind.SETTINGS
            assert not self.alarms and not self.unanswered and view.lamps.red == "off"
            assert not any(self.seconds[-30:] == [trouble] * 30 for trouble in TROUBLES)
        else:
            assert self.ward.screen.headline != "CRITERIA MET"
        self.was_lit = lit

    def step(self, kind, value):
        if kind == "press":
            self.ward.press(value)
        elif kind in ("silent", "fault"):
            self.silent_s, self.fault = (value, self.fault) if kind == "silent" else (self.silent_s, value)
            self.ward.observe(supply=Supply(self.silent_s), faults=(Fault(self.fault),) if self.fault else ())
        else:
            for _ in range(value):
                self.unanswered |= (
                    kind != "gap" and self.seconds[-60:] == ["gap"] * 60 and bool(self.ward.bedside.recording)
                )
                self.ward.play(second_of(kind, 10 * MINUTE + 4 * len(self.seconds)))
                self.seconds.append(kind)
                self.check()
        self.check()
        assert np.any(draw(self.ward.screen, 0))


@settings(max_examples=20)
@given(st.lists(STEPS, min_size=6, max_size=14))
@example([step for trouble in TROUBLES for step in ((trouble, 30), ("healthy", 210))])
@example([("gap", 60), ("healthy", 200), ("press", Press.UP), ("healthy", 130), ("silent", 5), ("healthy", 130)])
def test_green_is_lit_only_while_every_condition_holds(steps):
    witness = Witness()
    witness.ward.play(HEALTHY[: 10 * MINUTE])
    witness.check()
    assert witness.was_lit
    for step in steps:
        witness.step(*step)
