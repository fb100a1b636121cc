"""What a column's name says it holds."""

import re
import unicodedata
from functools import lru_cache

from appliance.files.columns.cells import plain_name
from appliance.files.columns.times import is_time_name

ANY_HEART = "hr"  # a heart rate whose name does not say whose
_MOTHER = "(?:maternal|mothers?|mat|mum|mom)"
_UNIT = r"(?:bpm|1min|beatsmin|beatsperminute)?"
_TOCO_UNIT = "(?:nd|au|mmhg|kpa|cmh2o|units|ext|raw|signal)?"
_FETAL = r"(?:fhr|us|fhf|rcf|fcf|(?:fo?etal|fetus|baby|twin|triplet)(?:hr|heartrate)?)"
_ANY = r"(?:hr|heartrate)"
_SENSOR = r"(?:us|fhr|doppler|twin|channel|ch|fetus|raw|signal|value)"
_ID = "(?:id|no|nr|num|number|name|code)"
PATTERNS = {
    "fhr3": rf"(?:{_FETAL}|{_ANY}){_SENSOR}*(?:[03]|c|iii){_FETAL}?{_ANY}?{_UNIT}",
    "fhr2": rf"(?:{_FETAL}{_SENSOR}*|{_ANY}{_SENSOR}*)(?:2|b|ii){_FETAL}?{_ANY}?{_UNIT}",
    "fhr": rf"{_FETAL}{_SENSOR}*(?:[1ai]{_FETAL}?{_ANY}?)?{_UNIT}|{_ANY}{_SENSOR}*[1a]{_UNIT}",
    "mhr": rf"(?:mhr|hrm|mhf|rcm|fcm|mspo2hr|{_ANY}?{_MOTHER}(?:{_ANY}|pulse)?)(?:1|spo2|ecg)?{_UNIT}",
    ANY_HEART: rf"{_ANY}{_UNIT}|bpm",
    "toco": r"(?:toco|uc|ua|iup|wehen|uterine[a-z]*|contractions?){1,2}1?" + _TOCO_UNIT,
    "movement": r"(?:fo?etal)?movements?|fm|marks?|marker",
    "rr_ms": r"(?:rr|ibi|rrinterval|interval)(?:ms)?",
    "recording": rf"(?:patient|pat|subject|subj|participant|woman|case|record|recording|session|visit|exam|file){_ID}?"
    rf"|(?:study|mother|maternal|baby|hospital|nhs|rec|test|trace|ctg){_ID}|[ps]?id|mrn|uuid",
    "counter": r"counter|(?:sample)?(?:index|idx)|sample(?:number|no)?|n|n?seq|sequence|packet",
    # What an export adds.
    "fhr_quality": "fhrquality",
    "fhr2_quality": "fhr2quality",
    "fhr_source": "fhrsource",
    "fhr2_source": "fhr2source",
    "replaced_bpm": "replacedbpm",
    "counted_bpm": "countedpulsebpm",
    "flags": "ctgboxflags",
    "weeks": "weeks",
    "settings": "ctgboxsettings",
}
TEXT_ROLES = ("recording", "weeks", "settings")
# Anywhere in a name, these words say what a column is not, even if the name as a whole is unknown.
HERS = re.compile(
    r"matern|mother|mutter|moeder|madre|mum|mom(?!ent)|mhr|^m[ae]?_?e[ck]g|^mat(?:[^a-z]|e[ck]g|hr|$)|thora|chest"
)
NO_HEART = re.compile(
    r"toco|uter(?:in|us)|contract|wehen|^u[ac]\d?$|sa?p?o2|oxy|temp|press|mmhg|sys|dia|n?i?bp(?!m)|qual|time|resp"
)
HINTS = {
    "^(?:ga|gage|ega|ssw)$|^gaw|gestat|week": "give the weeks with --weeks",
    "movement|kick|^fm": "see --column movement=",
    "toco|uter|contraction": "see --column toco=",
}
_SERIES = re.compile("(?:entries|values|data|samples|series)$")
_ROLE = re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in PATTERNS.items()))


@lru_cache(maxsize=1024)
def role_of_name(name: str) -> str | None:
    if has_other_script(name):
        return None  # what can be read of it may be the lesser half, as HR is beside a word for "mother"
    if is_time_name(name):
        return "time"
    match = _ROLE.fullmatch(plain_name(name)) or _ROLE.fullmatch(_SERIES.sub("", plain_name(name)))
    return match.lastgroup if match else None


def is_counter_name(name: str) -> bool:
    """Or it has none, as the first column that pandas or R writes."""
    return role_of_name(name) == "counter" or (plain_name(name) in ("", "unnamed0") and not has_other_script(name))


def may_matter(name: str) -> str:
    """For a name that hints at something which the analysis would use: how to give it that."""
    return next((advice for pattern, advice in HINTS.items() if re.search(pattern, plain_name(name))), "")


def has_other_script(name: str) -> bool:
    """Outside any brackets, where units stand."""
    bare = unicodedata.normalize("NFKD", re.sub(r"[(\[].*", "", name))
    return any(each.isalpha() and not each.isascii() for each in bare)
