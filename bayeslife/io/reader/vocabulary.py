"""The words that the reader knows: headers, and the ways in which a cell says how a unit ended."""

import re
import unicodedata
from collections.abc import Set
from enum import IntEnum

from ..._units import UNITS


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The age at which a unit was last seen working, which makes an interval of the time beside it.
LAST_SEEN = _set(
    "lastinspection lastinspected lastinspectiontime previousinspection lastgood lastok lastchecked"
)
# Headers that are taken without asking, by their `base_name`.
NAMES = {
    "time": _set(
        "time times duration lifetime lifetimes life ttf timetofailure timetoevent failuretime failuretimes "
        "survivaltime eventtime futime followup exit exittime exitage mileage seconds minutes hours hrs days "
        "weeks months years cycles kilocycles km miles aval"
    ),
    "event": _set(
        "event events status state failed failure fail dead death died observed delta uncensored isfailed "
        "isfailure isdead eventobserved eventstatus failurestatus eventindicator fustat fs"
    ),
    "censored": _set(
        "censored iscensored rightcensored suspended issuspended suspension alive survived running cnsr"
    ),
    "left_censored": _set("leftcensored isleftcensored leftcensor leftcens leftcensoring lcens"),
    "cause": _set(
        "cause mode failuremode failmode failurecause causeoffailure modeoffailure causeofdeath deathcause "
        "failuretype failurereason eventtype"
    ),
    "cutoff": _set("cutoff righttruncation righttruncationtime"),
    "failures": _set("failures failed nfailed nfailures numberfailed numfailed deaths dead events cracked"),
    "inspected": _set("inspected ninspected numberinspected numinspected unitsinspected"),
    "survivors": _set("survivors suspensions suspended censored ncensored nsuspended withdrawn withdrawals"),
    "entry": _set("entry entrytime entryage ageatentry truncation lefttruncation truncationtime"),
    "count": _set("count counts qty quantity numberofunits nunits numberinstate"),
    "lower": LAST_SEEN | _set("lower left lowerbound timelower lowertime timeleft intervalstart"),
    "upper": _set("upper right upperbound timeupper uppertime timeright intervalend"),
    "start": _set(
        "start tstart startdate starttime datestart started installed installdate installationdate"
    ),
    "end": _set(
        "end enddate endtime dateend ended stop tstop stopdate stoptime removed removaldate failuredate"
    ),
}
for _member in "12":
    NAMES[f"time{_member}"] = frozenset(name + _member for name in NAMES["time"] | {"t"})
    NAMES[f"event{_member}"] = frozenset(name + _member for name in NAMES["event"] | {"e", "d"})
    NAMES[f"censored{_member}"] = frozenset(name + _member for name in NAMES["censored"])

# The ways in which a table can give its times.
TIME_FORMS = (("time",), ("lower", "upper"), ("time1", "time2"), ("start", "end"))
TIME_ROLES = tuple(role for form in TIME_FORMS for role in form)
TIME_NAMES = frozenset().union(*(NAMES[role] for role in TIME_ROLES))
TIME_WORDS = _set("time duration lifetime life ttf hours hrs days weeks months cycles km miles")
STATUS_WORDS = _set(
    "status event failed failure fail dead death died censored censor censoring cens suspended alive outcome "
    "cnsr evt fate disposition runout result"
)
# Headers under which values alone do not suggest a status or a count.
COVARIATE_WORDS = _set(
    "x z w arm group grp trt rx treat treated treatment therapy drug placebo control exposed dose sex gender "
    "male female smoker batch lot site plant line shift machine supplier vendor design material coated "
    "coating version level block stratum stage grade load stress new old high low covariate temp "
    "temperature age"
)
COUNT_WORDS = _set("n number num freq frequency units failures deaths pcs pieces samplesize")
ID_WORDS = _set("id no nr index row obs unit item serial sample specimen subject patient case unnamed")

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words(header: object) -> list[str]:
    """Split a header into lower-case words, at spaces, punctuation and camelCase."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(header)))
    return re.findall(r"[^\W_]+", text.casefold())


def normalized(header: object) -> str:
    """Return a header without case, spaces or punctuation."""
    return "".join(words(header))


def base_name(header: object) -> str:
    """Return a header normalized and without its unit: "Time (h)" and "time_hours" are both "time"."""
    parts = words(_BRACKETS.sub(" ", str(header)))
    if len(parts) > 1 and parts[-1] in UNITS:
        bare = "".join(parts[:-2] if parts[-2] == "in" else parts[:-1])
        if bare in TIME_NAMES or bare in NAMES["entry"]:
            return bare
    return "".join(parts)


def stated_unit(header: str) -> str:
    """Return the unit that a header states, or ""."""
    if match := _BRACKETS.search(header):
        return UNITS.get(match[1].strip().lower(), match[1].strip())
    parts = words(header)
    scaled = any(part.isdigit() or part in ("k", "per", "thousand", "million") for part in parts)
    if not parts or scaled or base_name(header) in ("year", "month", "day"):
        return ""
    if len(parts[-1]) == 1 and parts[-2:-1] in ([], ["or"], ["f"]):
        return ""  # the letter is a name, or a status as in "Time to F or S"
    return UNITS.get(parts[-1], "")


class Status(IntEnum):
    """What a row says of its unit."""

    FAILED = 0
    CENSORED = 1  # on the right, unless something else in the row says otherwise
    RIGHT = 2
    LEFT = 3
    INTERVAL = 4


def _meaning(text: str, status: Status) -> dict[str, Status]:
    return dict.fromkeys(text.split(), status)


MISSING = frozenset(["", "na", "n/a", "nan", "null", "none", "-", "--", ".", "?", "*", "<na>", "nat"])
YES = frozenset(["1", "true", "t", "yes", "y"])
NO = frozenset(["0", "false", "no", "n"])
# Words that mean the same under any header.
PLAIN_WORDS = (
    _meaning("f failed fail failure dead died death deceased event broken", Status.FAILED)
    | _meaning("observed exact uncensored", Status.FAILED)
    | _meaning("c censored", Status.CENSORED)
    | _meaning("s suspended suspension susp rightcensored runout +", Status.RIGHT)
    | _meaning("alive living survived running working", Status.RIGHT)
    | _meaning("leftcensored", Status.LEFT)
    | _meaning("intervalcensored", Status.INTERVAL)
)
# Words that are clear once their column is known to be the status.
CONTEXT_WORDS = (
    _meaning("censor cens", Status.CENSORED)
    | _meaning("right survivor unfailed notfailed nofailure noevent stillrunning inservice ok", Status.RIGHT)
    | _meaning("pass passed", Status.RIGHT)
    | _meaning("interval", Status.INTERVAL)
)
_KINDS_OF_CENSORING = _set("right rightcensored interval exact failed failure observed uncensored")
_INITIALS = {"l": Status.LEFT, "r": Status.RIGHT, "i": Status.INTERVAL, "e": Status.FAILED}
_SURVIVAL = re.compile(
    r"censor|suspen[ds]|surviv|unfailed|unbroken|withdr[ae]w|\b(?:cens|susp|alive|living|running|working|ok"
    r"|run ?outs?|operating|operational|in service|in use|active|ongoing|intact|lost|removed|retired|pass"
    r"|passed|still|ltfu|(?:no|not|non) (?:fail\w*|event|fault|defect|broken))\b"
)


def known_words(present: Set[str]) -> dict[str, Status]:
    """Return the meanings that words have in a status column with these codes."""
    known = PLAIN_WORDS | CONTEXT_WORDS
    # Beside "stayed" or "alive", "left" is no kind of censoring.
    if present & _KINDS_OF_CENSORING or present == {"left"}:
        known["left"] = Status.LEFT
    if {"l", "r"} <= present <= {*_INITIALS, "f"}:
        known |= _INITIALS
    return known | ({"p": Status.RIGHT} if present - {""} == {"p", "f"} else {})


def hints_at_survival(label: str) -> bool:
    """Say whether a label, such as "still in service", may describe a unit that has not failed."""
    return bool(_SURVIVAL.search(" ".join(words(label))))
