"""The headers and units that the reader knows."""

import re
import unicodedata
from typing import Any

from ..._units import UNITS


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The age at which a unit was last seen working, which makes an interval of the time beside it.
LAST_SEEN = _set(
    "lastinspection lastinspected lastinspectiontime previousinspection lastgood lastok lastchecked"
)
# Headers that are taken without asking, by `key`.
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

TIME_ROLES = ("time", "lower", "upper", "time1", "time2", "start", "end")
TIME_WORDS = _set("time duration lifetime life ttf hours hrs days weeks months cycles km miles")
STATUS_WORDS = _set(
    "status event failed failure fail dead death died censored censor censoring cens suspended alive outcome "
    "cnsr evt fate disposition runout"
)
# Headers under which 0 and 1 are not taken for a status.
COVARIATE_WORDS = _set(
    "x z w arm group grp trt rx treat treated treatment therapy drug placebo control exposed dose sex gender "
    "male female smoker batch lot site plant line shift machine supplier vendor design material coated "
    "coating version level block stratum stage grade load stress new old high low covariate"
)
PERHAPS_COUNT = _set("n number num freq frequency units failures deaths")
LABELS = _set("id no nr index row obs unit item serial sample specimen subject patient case unnamed")

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words(header: Any) -> list[str]:
    """Split a header into lower-case words, at spaces, punctuation and camelCase."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(header)))
    return re.findall(r"[^\W_]+", text.casefold())


def spelling(header: Any) -> str:
    """Return a header without case, spaces or punctuation."""
    return "".join(words(header))


def key(header: Any) -> str:
    """Return a header's spelling without its unit: "Time (h)" and "time_hours" are both "time"."""
    parts = words(_BRACKETS.sub(" ", str(header)))
    if len(parts) > 1 and parts[-1] in UNITS:
        bare = "".join(parts[:-2] if parts[-2] == "in" else parts[:-1])
        if any(bare in NAMES[role] for role in (*TIME_ROLES, "entry")):
            return bare
    return "".join(parts)


def stated_unit(header: str) -> str:
    """Return the unit that a header states, or ""."""
    if match := _BRACKETS.search(header):
        return UNITS.get(match[1].strip().lower(), match[1].strip())
    parts = words(header)
    if (
        not parts
        or key(header) in ("year", "month", "day")
        or any(part.isdigit() or part in ("k", "per", "thousand", "million") for part in parts)
    ):
        return ""
    if len(parts[-1]) == 1 and parts[-2:-1] in ([], ["or"], ["f"]):
        return ""  # the letter is a name, or a status as in "Time to F or S"
    return UNITS.get(parts[-1], "")


def is_time_name(header: Any) -> bool:
    """Say whether a header is a usual name for a column of times or dates."""
    name = key(header)
    return any(name in NAMES[role] for role in TIME_ROLES)
