"""What a header's words suggest that it holds."""

import re
from collections import defaultdict
from collections.abc import Iterable

from qc.domain.instrument import EQ_5D_5L
from qc.intake.mapping import NUMBER
from qc.intake.sheet import squash

_ID = r"(id|no|nr|number|code|name)?"
_TIME = r"(time|duration|elapsed|duur|tijd|duree|temps|rt)(taken|spent)?"
_UNIT = r"(in)?(s|secs?|seconds|ms|msec|millis(econds)?|mins?|minutes)"
_DURATION = rf"(total|task|response)?({_TIME}({_UNIT})?|{_UNIT})"
_MOVES = r"(n|num|numberof|total)?(moves|steps|iterations|clicks)"
_WTD = r"(wtd|leadtime|lt|worsethandead)"

NAMES = {
    "interviewer": rf"(interviewer|enumerator|enqueteur|fieldworker|intv?r|ivr?|user){_ID}|login",
    "interview": rf"(interview|resp(ondent)?|participant|subject|case|session|record){_ID}|id",
    "person_id": r"(person|panel(l?ist)?|external|household)(id|no|nr|code)",
    "age": r"(respondent)?(age|leeftijd)(years)?",
    "sex": r"(respondent)?(sex|gender|geslacht|sexe)",
    "region": r"region|regio|province|provincie|area",
    "language": r"(interview)?(language|lang|taal|langue)",
    "mode": r"(interview)?mode",
    "phase": r"phase|fase|(is)?pilot",
    "understood": r"(task)?underst(ood|anding)",
    "started": r"(interview)?(start(ed)?(at|on)?(date)?(time)?|date(time)?|datum|day)|timestamp",
    "task": r"(task|question|exercise)?(type|kind)|task|taak|tache|method|module|section",
    "order": r"(task|question)?(order|seq(uence)?|position|no|nr|number|index)|trial|volgorde",
    "wtd_seconds": rf"{_WTD}{_DURATION}|{_DURATION}{_WTD}",
    "wtd_moves": rf"{_WTD}{_MOVES}|{_MOVES}{_WTD}",
    "lead_time": rf"(used|entered|shown)?{_WTD}(screen|task)?(used|entered|shown|explained)?",
    "seconds": _DURATION,
    "moves": _MOVES,
    "task_started": r"task(start(ed)?|begin)(at|time)?|(start(ed)?|begin)(at|time|stamp)?",
    "task_ended": r"(task)?(end(ed)?|finish(ed)?|stop)(at|time|stamp)?",
    "feedback_marked": r"(feedback|fb|fm)(module)?(mark(ed)?|flag(ged)?)?|marked|flagged",
    "swapped": r"(sides?)?(swap(ped)?|reversed?|flip(ped)?)(sides?)?",
    "option": r"option|alt(ernative)?|side",
    "value": r"(tto|ctto)?(value|val|utility|disutility|score|years|waarde|valeur)",
    "choice": r"(choice|chosen|answer|response|preferred|selected|keuze|choix)",
}
"""Per field, a pattern for the whole header without its case, spaces and punctuation."""

KINDS = {
    "wheelchair": r"wheel|^wc|example|rolstoel",
    "practice": r"pract|^prac",
    "dce": r"dce|^dc$|discrete|pair",
    "ctto": r"tto",
}
_KIND_WORDS = r"wheelchair|wc|example|practice|prac|dce|c?tto"
_DIMENSION_WORDS = (
    "mo(b(ility)?)?",
    "sc|selfcare",
    "ua|usualactivit(y|ies)",
    "pd|pain(discomfort)?",
    "ad|anxiety(depression)?",
)


def suggests(header: str, field: str) -> bool:
    whole = squash(header.replace(NUMBER, ""))
    bare = re.sub(rf"^({_KIND_WORDS})|({_KIND_WORDS})$", "", whole)
    return any(name == squash(field) or re.fullmatch(NAMES[field], name) for name in (whole, bare))


def kind_named(text: str) -> str | None:
    name = squash(text.replace(NUMBER, ""))
    return next((kind for kind, pattern in KINDS.items() if re.search(pattern, name)), None)


def time_unit_named(header: str) -> str | None:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())
    units = {"milliseconds": r"ms|msec|millis(econds)?", "minutes": r"mins?|minutes"}
    return next((u for u, form in units.items() for w in words if re.fullmatch(form, w)), None)


def is_second_option(header: str) -> bool:
    return bool(re.search(r"b$|2$|right|second", squash(header.replace(NUMBER, ""))))


def numbered_groups(headers: Iterable[str]) -> dict[str, dict[int, str]]:
    """Headers that differ only in their first number, under their shared pattern."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for header in headers:
        if found := re.fullmatch(r"(\D*)(\d+)(.*)", header):
            groups[found[1] + NUMBER + found[3]][int(found[2])] = header
    # Two columns such as state1 and state2 alone are the options of a choice.
    return dict(groups) if any(len(group) > 2 for group in groups.values()) else {}


def dimension_sets(headers: Iterable[str]) -> list[list[str]]:
    """Five headers that name the five dimensions and are otherwise alike."""
    sets: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for header in headers:
        name = squash(header)
        for dimension, words in zip(EQ_5D_5L.codes, _DIMENSION_WORDS, strict=True):
            for found in re.finditer(rf"(?=({words}))", name):
                sets[name[: found.start()], name[found.end(1) :]][dimension] = header
    return [[own[d] for d in EQ_5D_5L.codes] for own in sets.values() if len(own) == 5]
