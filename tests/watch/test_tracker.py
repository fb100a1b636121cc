from appliance.findings.finding import Finding
from appliance.watch.tracker import Sight, Tracker

SEEN, IN_DOUBT, ABSENT, CANNOT_TELL = Sight


def notes(code, *looks, fetus_is_heard=True):
    tracker = Tracker(2)
    changes = [tracker.note(code, seen, at, fetus_is_heard=fetus_is_heard) for at, seen in enumerate(looks)]
    assert all((each.code, each.fetus) == (code, 2) for each in changes if each)
    return [each and (each.start_s, each.end_s, each.in_doubt) for each in changes]


def test_each_occurrence_is_reported_as_it_begins_and_ends_and_not_in_between():
    begun, ended = (1, None, False), (1, 4, False)
    assert notes("slow_rate", ABSENT, SEEN, SEEN, CANNOT_TELL, ABSENT, SEEN) == [
        None,
        begun,
        None,
        None,
        ended,
        (5, None, False),
    ]


def test_doubt_can_lift_from_anything_but_return_only_to_what_is_not_grave():
    looks, doubted, sure = (IN_DOUBT, IN_DOUBT, SEEN, IN_DOUBT), (0, None, True), (0, None, False)
    assert notes("slow_rate", *looks) == [doubted, None, sure, None]
    assert notes("under_baseline", *looks) == [doubted, None, sure, doubted]


def test_what_each_kind_needs_to_end():
    assert notes("large_decelerations", SEEN, ABSENT)[1] is None
    assert notes("slow_rate", SEEN, ABSENT, fetus_is_heard=False)[1] is None
    assert notes("no_signal", SEEN, ABSENT, fetus_is_heard=False)[1] == (0, 1, False)


def test_it_takes_over_only_what_lasts_and_is_of_its_fetus():
    tracker, own = Tracker(1), Finding("slow_rate", 1, 5)
    found = tracker.note("no_signal", SEEN, 1, fetus_is_heard=False)
    tracker.take_over([own, Finding("sinusoid", 2), Finding("low_stv", 1, 5, 9)])
    assert tracker.present == {"no_signal": found, "slow_rate": own}
