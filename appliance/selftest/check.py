"""Compares this install's answers with the known ones."""

import json

from appliance import __version__
from appliance.errors import cause_of
from appliance.system.self_test_record import SelfTestRecord

TOLERANCE = 0.031  # of a figure with two decimals, since processors round differently


def self_test() -> SelfTestRecord:
    try:
        from appliance.selftest import answers  # a broken table or network fails as it loads

        known, found = json.loads(answers.KNOWN_FILE.read_text()), answers.work_out()
        names = [name for name in known | found if not _agrees(found.get(name), known.get(name))]
        failures = [f"{name} is {found.get(name)}, and should be {known.get(name)}" for name in names]
    except Exception as error:
        failures = [f"it could not finish: {type(error).__name__}: {cause_of(error)}"]
    return SelfTestRecord.now(__version__, failures)


def _agrees(found: object, known: object) -> bool:
    if isinstance(found, float) and isinstance(known, float):
        return abs(found - known) <= TOLERANCE
    return found == known
