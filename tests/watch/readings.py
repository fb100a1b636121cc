"""Readings that are put together by hand, so that a sign can be tried at its limits whatever the networks think."""

from dataclasses import replace
from functools import cache

import numpy as np

from appliance.assessor.judging import Subject, evaluate
from appliance.findings.finding import Finding
from appliance.trace.options import Options
from appliance.trace.samples import make_samples
from appliance.watch.decelerations import Deceleration
from appliance.watch.reading import Evidence, Reading
from appliance.watch.shape import Shape
from appliance.watch.signs import SIGNS
from appliance.watch.tracker import Sight
from appliance.whose.attribution import Attribution, Heart
from tests.patients import TERM, trace

SEEN, IN_DOUBT, ABSENT, CANNOT_TELL = Sight
_, FETUS, UNSURE, MOTHER, MULTIPLE = Heart


def series(*parts):
    """Each part is its length and its value, or the values that repeat in it."""
    return np.concatenate([np.resize(np.asarray(part[1], float), part[0]) for part in parts])


def slope(first, last, seconds):
    return seconds, np.linspace(first, last, seconds).round()


def dip(start_s, end_s, *, beats=40, weight=30, reached_bpm=90, chance=0.9, is_over=True):
    return Deceleration(start_s, end_s, 140 - reached_bpm, reached_bpm, beats, chance, weight, is_over)


@cache
def _met():
    return evaluate(trace(minutes=10), Subject(10, TERM), Options(as_published=True))


def evaluation(drawing=(), **fields):
    return replace(_met(), drawing=replace(_met().drawing, **dict(drawing)), **fields)


def reading(*parts, present="", test=None, counts=(), options=None, pair=None, first_s=0, columns=(), **shape_fields):
    """Each part is its seconds, its rate, and whose it is if not the fetus's. `columns` set the samples' others."""
    samples = make_samples(series(*parts).repeat(4))
    for name, values in dict(columns).items():
        by_sample = series(*values).repeat(4) if isinstance(values, list) else values
        (samples[name][:, 0] if name == "source" else samples[name])[:] = by_sample
    whose = Attribution(first_s)
    whose.extend(samples["fhr_bpm"][:, 0].astype(float), samples)
    whose.hearts[:] = series(*((part[0], (*part, FETUS)[2]) for part in parts)) * (whose.heard_bpm > 0)
    whose.chance[:], whose.counts = whose.is_false, list(counts)
    shape = Shape(whose, samples["toco"])
    level_bpm = np.resize(shape_fields.pop("level_bpm", 140.0), len(shape.step_bpm))
    vars(shape).update({"decelerations": (), "level_bpm": level_bpm, **shape_fields})
    findings = {code: Finding(code, 1) for code in present.split()}
    return Reading(
        whose.seconds, samples, whose, shape, pair, False, False, test, False, findings, options or Options()
    )


def looking_for(code):
    """Gives what the sign says: a sight, or the first second that it rests on and the one after its last."""
    (sign,) = (each for each in SIGNS if each.row.code == code)

    def look(*parts, **rest):
        seen = sign.look(parts[0] if isinstance(parts[0], Reading) else reading(*parts, **rest), sign.row.limits)
        if not isinstance(seen, Evidence):
            return seen
        return (int(seen.seconds.min()), int(seen.seconds.max()) + 1, *["at the end"] * seen.only_at_end)

    return look
