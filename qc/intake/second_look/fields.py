"""Looks at each field for a run of odd interviews, and words what it finds."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from qc.intake.mapping.fields import column_label
from qc.intake.mapping.layout import columns_named
from qc.intake.parsing.batch import Batch
from qc.intake.second_look import times
from qc.intake.second_look.in_the_file import (
    filled_instead,
    headers_for,
    is_absent,
    shown_by_the_file,
)
from qc.intake.second_look.runs import find_runs
from qc.intake.second_look.study import Mask, StudyChange
from qc.intake.second_look.suspicion import Suspicion
from qc.intake.second_look.traits import Oddity, Trait, Usual, traits_of
from qc.wording.formats import listed

_KINDS = {"wheelchair": "wheelchair examples", "ctto": "cTTO tasks", "dce": "DCE tasks"}
_BEAR_ON_VERDICTS = {
    *("started", "phase", "person_id", "understood", "task", "value", "choice"),
    *("seconds", "lead_time", "wtd_seconds", "wtd_moves", "feedback_marked"),
}
_CODES, _SCALE = "If the codes have changed", "If the scale has changed"
_WORDS = {
    Oddity.NIGHT: ("the starts in {} are at night", "If a clock or its time zone was wrong"),
    Oddity.OTHER_CODES: ("the codes in {} are not female and male", _CODES),
    Oddity.YOUNG: ("the ages in {} are under 12", "If they are codes for age groups"),
    Oddity.NEVER: ("no wheelchair example has yes in {}", _CODES),
    Oddity.MOSTLY: ("most cTTO tasks have yes in {}", _CODES),
    Oddity.NOT_NEGATIVE: ("no value in {} is below 0", _SCALE),
    Oddity.CONTRARY: (
        "tasks with yes in {lead_time} have values above 0 in {}",
        "If the codes or the scale have changed",
    ),
    Oddity.RISING: ("worse states have higher values in {}", _SCALE),
    Oddity.SEVERE: ("the choices in {} favour the more severe state", "If A and B are reversed"),
    Oddity.ONE_SIDED: ("the choices in {} are all on one side", _CODES),
}


@dataclass(frozen=True, eq=False)
class FieldsSeen:
    suspicions: list[Suspicion]
    follows: dict[str, dict[int, int]]
    """By topic, as in `OddRuns`."""
    no_longer_odd: dict[str, Mask]


def look_at_fields(study: StudyChange, batch: Batch) -> FieldsSeen:
    usual = Usual.of(study)
    found: dict[tuple[Oddity, str], list[tuple[Trait, Mask]]] = defaultdict(list)
    follows, no_longer_odd = {}, {}
    before, after = traits_of(study.before, usual), traits_of(study.after, usual)
    for was, trait in zip(before, after, strict=True):
        is_odd = trait.judged & trait.odd
        no_longer_odd[trait.topic] = ~is_odd
        fresh = is_odd & ~(was.judged & was.odd)
        if not fresh.any() or not (trait.judged & ~trait.odd).any():
            continue
        runs = find_runs(study, trait, fresh)
        follows[trait.topic] = runs.follows
        fresh[list(runs.follows)] = False
        suspect = runs.unlikely & fresh
        if trait.oddity in (Oddity.LONG, Oddity.SHORT):
            suspect = times.on_another_scale(study, str(trait.kind), usual, suspect, fresh)
        elif trait.oddity is Oddity.EMPTY and runs.is_rare and (fresh & ~suspect).any():
            suspect |= shown_by_the_file(trait, fresh, study, batch)
        if suspect.any():
            found[trait.oddity, trait.field].append((trait, suspect))
    suspicions = [_worded(own, study, batch, usual) for own in found.values()]
    return FieldsSeen(suspicions, follows, no_longer_odd)


def _worded(
    found: list[tuple[Trait, Mask]], study: StudyChange, batch: Batch, usual: Usual
) -> Suspicion:
    """One suspicion for one field, in whichever kinds of task it was seen."""
    traits = [trait for trait, _ in found]
    trait, which = next((each for each in found if each[0].kind == "ctto"), found[0])
    headers = [h for each in traits for h in headers_for(batch.layouts, each.field, each.kind)]
    column = columns_named(list(dict.fromkeys(headers))) if headers else batch.named(trait.field)
    kind, kinds = str(trait.kind), listed(_KINDS[each.kind] for each in traits if each.kind)
    absent = trait.oddity is Oddity.EMPTY and is_absent(trait, batch)
    if trait.oddity in (Oddity.EMPTY, Oddity.FEWER):
        if trait.field == "task":
            some = "no" if trait.oddity is Oddity.EMPTY else f"fewer than {usual.tasks[kind]:.0f}"
            seen = f"there are {some} {kinds if some == 'no' else _KINDS[kind]}"
            seen += f" in {column}" if headers else ""
        elif absent:
            # In the standard layout, the field's name is the header that the earlier files had.
            is_mapped = any(file.mapping for file in batch.files)
            field = column_label(trait.field) if is_mapped else trait.field
            seen = f"the file has no column for “{field}”"
        else:
            in_part = trait.kind and study.after.sum(kind, trait.field)[which].any()
            seen = f"there is nothing in {column}"
            seen += f" for {'some of ' if in_part else ''}the {kinds}" if kinds else ""
        seen, cause = f"{seen}, unlike in the other interviews", "If the data exists"
        if instead := filled_instead(trait, which, study, batch):
            seen += f". Filled instead, and not read: {columns_named(instead)}"
            cause = "If the form has changed"
    elif trait.oddity in (Oddity.LONG, Oddity.SHORT):
        typical = np.median(study.after.typical_seconds(kind)[which])
        seen = (
            f"the times in {column} are on another scale: their {_KINDS[kind]} typically take "
            f"{times.in_words(typical)}, against {times.in_words(usual.seconds[kind])} in the "
            "other interviews"
        )
        cause = "If the unit has changed or a timer has failed"
    else:
        does, cause = _WORDS[trait.oddity]
        seen = does.format(column, lead_time=batch.named("lead_time"))
        seen += ", unlike in the other interviews"
    on_agenda = trait.field in _BEAR_ON_VERDICTS and trait.oddity is not Oddity.NIGHT
    topics = {each.topic: suspect for each, suspect in found}
    remedy = f"{cause}, correct the export or the layout, and import it again"
    return Suspicion(topics, seen, remedy, on_agenda, may_be_routine=absent)
