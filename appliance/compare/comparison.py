"""Two sides held against each other, and the JSON that says how they agree."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from appliance.compare import agreement
from appliance.compare.differences import Difference, difference_of
from appliance.compare.pairing import Unmatched, are_in_other_folders, pair
from appliance.compare.rows import MET, NOT_APPLICABLE, VERDICTS, Row, Side

Json = dict[str, Any]
DIGITS = 6


@dataclass(frozen=True)
class Comparison:
    ours: Side
    reference: Side
    pairs: list[tuple[Row, Row]]
    unmatched: list[Unmatched]
    differences: list[Difference]  # the gravest first

    def figures(self) -> dict[str, list[tuple[Row, Row]]]:
        """For each figure, the pairs in which both give it."""
        found: dict[str, list[tuple[Row, Row]]] = {}
        for ours, theirs in self.pairs:
            for name in theirs.figures:
                if name in ours.figures:
                    found.setdefault(name, []).append((ours, theirs))
        return found

    def to_json(self) -> Json:
        return {
            "ours": self.ours.name,
            "reference": self.reference.name,
            "matched": len(self.pairs),
            "unmatched": [
                {"side": each.side, **each.row.names(), "line": each.row.line, "why": each.why}
                for each in self.unmatched
            ],
            "notes": self._notes(),
            "verdict": _verdicts(self.pairs),
            "calls": _calls(self.pairs),
            "figures": {name: _figure(name, pairs) for name, pairs in self.figures().items()},
            "differences": list(map(_difference, self.differences)),
        }

    def _notes(self) -> list[str]:
        notes = [*self.ours.notes, *self.reference.notes]
        ways = Counter((ours.as_published, theirs.as_published) for ours, theirs in self.pairs)
        for way, one, other in (((True, False), "Ours", "the reference"), ((False, True), "The reference", "ours")):
            if ways[way]:
                notes.append(f"{one} is as published and {other} is not, in {ways[way]} of the pairs.")
        if ways[True, None]:
            notes.append("Ours is as published, so it has three alarms and no other calls.")
        if any(theirs.minute is not None and ours.checks is None for ours, theirs in self.pairs):
            notes.append(
                "The reference's minutes are not used, since ours lacks the checks. JSON and exports have them."
            )
        if any(theirs.minute is not None and ours.checks is not None for ours, theirs in self.pairs):
            notes.append("Where a row gives a minute, ours is that one check, and not the recording's result.")
        if apart := next((both for both in self.pairs if are_in_other_folders(*both)), None):
            notes.append(f"Paths that differ were paired, such as {apart[0].file} and {apart[1].file}.")
        if lacking := {name for _, theirs in self.pairs for name in theirs.figures} - self.figures().keys():
            notes.append(f"Ours has no value to hold against {', '.join(sorted(lacking))}.")
        return notes


def compare(ours: Side, reference: Side, *, exact: bool = False) -> Comparison:
    pairing = pair(ours, reference)
    differences = [found for both in pairing.pairs if (found := difference_of(*both, exact=exact))]
    differences.sort(key=lambda each: each.kinds[0])
    return Comparison(ours, reference, pairing.pairs, pairing.unmatched, differences)


def _verdicts(pairs: list[tuple[Row, Row]]) -> Json:
    said = [(ours.verdict, theirs.verdict) for ours, theirs in pairs if ours.verdict and theirs.verdict]
    classes = [each for each in VERDICTS if each != NOT_APPLICABLE or any(each in both for both in said)]
    agree, met = sum(ours == theirs for ours, theirs in said), [(ours == MET, theirs == MET) for ours, theirs in said]
    return {
        "n": len(said),
        "agree": agree,
        **_estimate("agreement", agreement.rate(agree, len(said))),
        "agree_on_met": sum(ours == theirs for ours, theirs in met),
        **_estimate("kappa", agreement.kappa(met)),
        "table": {ours: {theirs: said.count((ours, theirs)) for theirs in classes} for ours in classes},
    }


def _calls(pairs: list[tuple[Row, Row]]) -> Json:
    said = Counter((ours.call, theirs.call) for ours, theirs in pairs if None not in (ours.call, theirs.call))
    both, missed, extra, neither = said[True, True], said[False, True], said[True, False], said[False, False]
    return {
        "n": said.total(),
        **_estimate("sensitivity", agreement.rate(both, both + missed)),
        **_estimate("specificity", agreement.rate(neither, neither + extra)),
        "both": both,
        "only_reference": missed,
        "only_ours": extra,
        "neither": neither,
    }


def _figure(name: str, pairs: list[tuple[Row, Row]]) -> Json:
    differences = [ours.figures[name] - theirs.figures[name] for ours, theirs in pairs]
    limits = agreement.limits(differences)
    lower, upper = _rounded(limits.lower), _rounded(limits.upper)
    outside = [
        {**_names(ours, theirs), "ours": ours.figures[name], "reference": theirs.figures[name]}
        for (ours, theirs), difference in zip(pairs, differences, strict=True)
        if lower is not None and upper is not None and not lower <= round(difference, DIGITS) <= upper
    ]
    return {"n": len(pairs), **_estimate("bias", limits.bias), "lower": lower, "upper": upper, "outside": outside}


def _difference(difference: Difference) -> Json:
    ours, theirs = difference.ours, difference.reference
    return {
        **_names(ours, theirs),
        "kind": difference.kinds[0].name.lower(),
        "words": "; ".join(difference.words),
        "ours": {"verdict": ours.verdict, "call": ours.call},
        "reference": {"verdict": theirs.verdict, "call": theirs.call},
    }


def _names(ours: Row, theirs: Row) -> Json:
    """With the reference's line, where the person who typed it will look."""
    return {**theirs.names(), **ours.names(), "line": theirs.line}


def _estimate(name: str, estimate: agreement.Estimate) -> Json:
    interval = estimate.interval and [_rounded(each) for each in estimate.interval]
    return {name: _rounded(estimate.value), f"{name}_interval": interval}


def _rounded(value: float | None) -> float | None:
    """Enough to drop what binary fractions add, such as the 4 in 0.30000000000000004, and a minus before 0."""
    return None if value is None else round(value, DIGITS) + 0.0
