"""Looks at each field for a run of odd interviews, and words what it finds."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.intake.mapping.draft.headers import name_rank
from qc.intake.mapping.layout import Layout, columns_named
from qc.intake.mapping.misfit import successors
from qc.intake.parsing.batch import Batch
from qc.intake.parsing.missing_values import is_blank
from qc.intake.parsing.plausibility import MEDIAN_SECONDS
from qc.intake.second_look.runs import find_runs
from qc.intake.second_look.study import Mask, StudyChange
from qc.intake.second_look.suspicion import Suspicion
from qc.intake.second_look.traits import Oddity, Trait, traits_of, usual_seconds
from qc.wording.formats import listed

_KINDS = {"wheelchair": "wheelchair examples", "ctto": "cTTO tasks", "dce": "DCE tasks"}
_BEAR_ON_VERDICTS = {
    *("started", "phase", "person_id", "understood", "task", "value", "choice"),
    *("seconds", "lead_time", "wtd_seconds", "wtd_moves", "feedback_marked"),
}
_AGAIN = "correct the export or the mapping, and import it again"
_WORDS = {
    Oddity.NIGHT: ("the starts in {} are at night", "If a clock or its time zone was wrong"),
    Oddity.OTHER_CODES: ("the codes in {} are not female and male", "If the codes have changed"),
    Oddity.RISING: ("worse states have higher values in {}", "If the scale has changed"),
    Oddity.SEVERE: (
        "the choices in {} favour the more severe state",
        "If A and B have changed places",
    ),
    Oddity.ONE_SIDED: (
        "the choices in {} are all on one side",
        "If these are not the respondents' answers",
    ),
}


@dataclass(frozen=True, eq=False)
class FieldsSeen:
    suspicions: list[Suspicion]
    follows: dict[str, dict[int, int]]
    """By topic, as in `OddRuns`."""
    no_longer_odd: dict[str, Mask]


def look_at_fields(study: StudyChange, batch: Batch) -> FieldsSeen:
    usual = usual_seconds(study)
    found: dict[tuple[Oddity, str], list[tuple[Trait, Mask]]] = defaultdict(list)
    follows, no_longer_odd = {}, {}
    for was, trait in zip(
        traits_of(study.before, usual), traits_of(study.after, usual), strict=True
    ):
        is_odd = trait.judged & trait.odd
        no_longer_odd[trait.topic] = ~is_odd
        fresh = is_odd & ~(was.judged & was.odd)
        if not fresh.any() or not (trait.judged & ~trait.odd).any():
            continue
        runs = find_runs(study, trait, fresh)
        follows[trait.topic] = runs.follows
        fresh[list(runs.follows)] = False
        suspect = runs.unlikely & fresh
        if trait.beyond_doubt is not None:
            suspect |= trait.beyond_doubt & fresh
        if trait.oddity is Oddity.EMPTY and runs.is_rare and (fresh & ~suspect).any():
            suspect |= _shown_by_the_file(trait, fresh, study, batch)
        if suspect.any():
            found[trait.oddity, trait.field].append((trait, suspect))
    suspicions = [_worded(own, study, batch, usual) for own in found.values()]
    return FieldsSeen(suspicions, follows, no_longer_odd)


def report_impossible_times(batch: Batch, stored: Fieldwork) -> None:
    """Reports new interviews whose every cTTO task took longer than a whole interview's should. One
    or two may have been left open. The check on a whole file misses these among many sound ones."""
    tasks = batch.tasks
    slow = tasks["seconds"].to_numpy() > MEDIAN_SECONDS["ctto"][1]
    if slow.sum() < 15 or any(layout.table.read.unusual_times for layout in batch.layouts):
        return
    real = tasks[(tasks["task"] == "ctto") & ~tasks["interview"].isin(stored.interviews.index)]
    times = real.groupby("interview")["seconds"]
    wrong = real[
        (times.transform("min") > MEDIAN_SECONDS["ctto"][1]) & (times.transform("count") > 4)
    ]
    if len(wrong := wrong.dropna(subset="seconds").drop_duplicates("interview")) >= 3:
        batch.problems.add(
            wrong,
            column=(_headers(batch.layouts, "seconds", "ctto") or ["seconds"])[0],
            value=[f"{seconds:.10g}" for seconds in wrong["seconds"]],
            problem="is over half an hour in seconds, like every cTTO time of this interview. Give "
            "all times in one unit, or set unusual_times = true under [read] in a mapping",
        )


def _shown_by_the_file(trait: Trait, fresh: Mask, study: StudyChange, batch: Batch) -> Mask:
    """Those of too short a run whose file shows that it is no chance: it lacks the column, or has
    the cells in another."""
    if _is_absent(trait, batch):
        return fresh
    moved = np.zeros_like(fresh)
    for header, filled in _filled_instead(trait, study, batch):
        if name_rank(header, trait.field) is not None:
            moved |= fresh & filled
    return moved


def _is_absent(trait: Trait, batch: Batch) -> bool:
    if trait.field == "task":
        # One interview that broke off has no later tasks either.
        return len(batch.interviews) >= 3 and not (batch.tasks["task"] == trait.kind).any()
    stamped = trait.field in ("seconds", "started") and _headers(
        batch.layouts, "task_started", None
    )
    return not (stamped or _headers(batch.layouts, trait.field, trait.kind))


def _headers(layouts: list[Layout], field: str, kind: str | None) -> list[str]:
    """The columns from which the files give a field, for one kind of task or for all."""
    if kind is None:
        return list(dict.fromkeys(header for each in layouts for header in each.headers(field)))
    groups = (g for layout in layouts for g in layout.groups if g.kind in (None, kind))
    sources = (group.by_kind.get(kind, group.sources) for group in groups)
    names = ("choice", "chosen") if field == "choice" else (field,)
    return list(dict.fromkeys(h for own in sources for name in names for h in own.get(name, ())))


def _filled_instead(trait: Trait, study: StudyChange, batch: Batch) -> Iterator[tuple[str, Mask]]:
    """The unread columns that the interviews with this field filled leave empty, each with the
    interviews that fill it."""
    for layout in batch.layouts:
        cells = layout.sheet.cells.loc[:, ~layout.sheet.cells.columns.duplicated()]
        if not (unread := layout.unread):
            continue
        owners = study.ids.get_indexer(pd.Index(cells[layout.about["interview"][0]]))
        usual = np.intersect1d(np.flatnonzero(trait.judged & ~trait.odd), owners)
        for header in unread:
            codes, texts = pd.factorize(cells[header].to_numpy())
            has_text = np.array([not is_blank(text) for text in texts], bool)[codes]
            filled = np.zeros(len(study.ids), bool)
            filled[owners[has_text & (owners >= 0)]] = True
            # In a file with none of the usual interviews, only its name speaks for a column.
            if (
                filled[usual].mean() < 0.2
                if len(usual)
                else name_rank(header, trait.field) is not None
            ):
                yield header, filled


def _worded(
    found: list[tuple[Trait, Mask]], study: StudyChange, batch: Batch, usual: dict[str, float]
) -> Suspicion:
    """One suspicion for one field, in whichever kinds of task it was seen."""
    traits = [trait for trait, _ in found]
    trait, which = next((each for each in found if each[0].kind == "ctto"), found[0])
    headers = [h for each in traits for h in _headers(batch.layouts, each.field, each.kind)]
    column = columns_named(list(dict.fromkeys(headers))) if headers else batch.named(trait.field)
    kinds = listed(_KINDS[each.kind] for each in traits if each.kind)
    is_absent = trait.oddity is Oddity.EMPTY and _is_absent(trait, batch)
    if trait.oddity is Oddity.EMPTY:
        seen, cause = _empty(trait, which, study, batch, None if is_absent else column, kinds)
    elif trait.oddity in (Oddity.LONG, Oddity.SHORT):
        kind = str(trait.kind)
        typical = np.median(study.after.typical_seconds(kind)[which])
        seen = (
            f"the times in {column} are on another scale: their {_KINDS[kind]} typically take "
            f"{_seconds(typical)}, against {_seconds(usual[kind])} in the other interviews"
        )
        cause = "If the unit has changed"
    else:
        does, cause = _WORDS[trait.oddity]
        seen = f"{does.format(column)}, unlike in the other interviews"
    on_agenda = trait.field in _BEAR_ON_VERDICTS and trait.oddity is not Oddity.NIGHT
    topics = {each.topic: suspect for each, suspect in found}
    return Suspicion(topics, seen, f"{cause}, {_AGAIN}", on_agenda, may_be_routine=is_absent)


def _empty(
    trait: Trait, which: Mask, study: StudyChange, batch: Batch, column: str | None, kinds: str
) -> tuple[str, str]:
    """What is seen, and its possible cause. `column` is None if the file lacks it."""
    if trait.field == "task":
        named = f" in {column}" if column and _headers(batch.layouts, "task", trait.kind) else ""
        seen = f"there are no {kinds}{named}, which the other interviews have"
    elif column is None:
        seen = f"the file has no column for “{trait.field}”, which the other interviews have"
    else:
        in_part = trait.kind and study.after.sum(trait.kind, trait.field)[which].any()
        where = f" for {'some of ' if in_part else ''}the {kinds}" if kinds else ""
        seen = f"there is nothing in {column}{where}, unlike in the other interviews"
    others = [h for h, filled in _filled_instead(trait, study, batch) if filled[which].mean() > 0.8]
    others = [header for header in others if name_rank(header, trait.field) is not None] or others
    for each in batch.layouts if column is None and trait.field != "task" else ():
        others += successors(each.sheet, each.unread, trait.field, trait.field, study.instrument)
    if others:
        instead = columns_named(list(dict.fromkeys(others)))
        return f"{seen}. Filled instead, and not read: {instead}", "If the form has changed"
    return seen, "If the data exists"


def _seconds(seconds: float) -> str:
    return f"{seconds:,.{0 if seconds >= 10 else 1}f} s"
