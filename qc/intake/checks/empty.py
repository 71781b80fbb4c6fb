"""Fields and tasks that new interviews lack, although the study has them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.domain.topics import Topic
from qc.errors import nearest
from qc.intake.checks.comparison import A_FEW, KIND_NAMES, Comparison, Measure
from qc.intake.mapping.draft.headers import name_rank
from qc.intake.mapping.fields import ABOUT_INTERVIEW, OWN_UNITS, column_label
from qc.intake.mapping.misfit import successors
from qc.intake.observations import Observation
from qc.wording.formats import columns_named, listed

_DETAILS = [name for name in ABOUT_INTERVIEW[2:] if name not in OWN_UNITS]
_ANSWER = {"wheelchair": "task", "ctto": "value", "dce": "choice"}
_IN_EVERY_TASK = {"wheelchair": ["seconds"], "ctto": ["seconds", "moves"], "dce": ["seconds"]}
_IN_SOME_TASKS = {
    "wheelchair": ["moves", "lead_time", "wtd_seconds", "wtd_moves"],
    "ctto": ["lead_time", "wtd_seconds", "wtd_moves", "feedback_marked"],
}


@dataclass(frozen=True, eq=False)
class _Gap:
    kind: str
    """Of task. Empty for a field of the whole interview."""
    interviews: pd.Index
    is_absent: bool
    """Whether the files have no such column or task at all."""


def look_at_what_is_empty(comparison: Comparison) -> Iterator[Observation]:
    if len(comparison.new) and comparison.batch.tasks.empty:
        yield comparison.question(
            Topic.EMPTY,
            "no_tasks",
            comparison.new,
            [],
            "there are no tasks in these interviews",
            "The download may have left out the repeat groups or the other sheets. Download it "
            "again with them, or import it together with the files that have the tasks.",
            holds_for_the_layout=True,
        )
        return
    usual = _usual_counts(comparison)
    yield from _tasks(comparison, usual)
    yield from _fields(comparison, usual)
    yield from _traits_to_rake_to(comparison)


def _counts(fieldwork: Fieldwork) -> pd.DataFrame:
    """Of each interview's examples, cTTO values and choices."""
    tasks = {"wheelchair": fieldwork.wheelchair, "ctto": fieldwork.ctto, "dce": fieldwork.dce}
    return pd.DataFrame({kind: fieldwork.count(own["task"].notna()) for kind, own in tasks.items()})


def _usual_counts(comparison: Comparison) -> pd.Series:
    """Tasks get lost and not added, so the design's number is at the upper end."""
    both = [_counts(each) for each in (comparison.stored, comparison.after)]
    return pd.concat(
        [own[own > 0].quantile(0.75, interpolation="lower") for own in both], axis=1
    ).max(axis=1)


def _in_the_field(fieldwork: Fieldwork) -> pd.Series:
    """Pilots are often held with colleagues, whose details and choices nobody takes."""
    return ~fieldwork.interviews["phase"].isin(["pilot"])


def _finished(counts: pd.DataFrame, usual: pd.Series) -> pd.Series:
    return ~counts["ctto"].lt(usual["ctto"]) | (counts["dce"] > 0)


def _tasks(comparison: Comparison, usual: pd.Series) -> Iterator[Observation]:
    def figures(fieldwork: Fieldwork) -> pd.DataFrame:
        counts = _counts(fieldwork).where(_in_the_field(fieldwork), axis=0)
        # One interviewer may well have a few respondents in a row who give up half way.
        counts["dce"] = counts["dce"].where(_finished(counts, usual))
        examples = _counts(fieldwork)["wheelchair"].replace(0, None)
        return counts.assign(examples=examples, went_on=counts["ctto"].where(counts["dce"] > 0))

    counts = comparison.measures(figures, Topic.EMPTY)
    examples = counts.pop("examples").fresh
    # Some forms drop the value or two that a respondent marks as wrong.
    cut_short = counts.pop("went_on").where(lambda values: values <= usual["ctto"] - A_FEW)
    if has_one_example := len(examples) >= A_FEW and (examples == 1).all():
        yield comparison.question(
            Topic.EMPTY,
            "one_example",
            examples.index,
            comparison.headers("task", ["wheelchair"])
            or comparison.headers("seconds", ["wheelchair"]),
            "every interview has one wheelchair example only",
            "The protocol has two, and its rules are for both together. With one of them unread, "
            "interviews would be flagged that kept the rules.",
            holds_for_the_layout=True,
        )
    for kind, count in counts.items():
        what = "cTTO values" if kind == "ctto" else KIND_NAMES[kind]
        is_absent = not comparison.batch.tasks["task"].isin([kind]).any()
        none = count.where(lambda tasks: tasks == 0)
        which = _lacking(comparison, none, is_absent=is_absent and len(none.fresh) >= A_FEW)
        seen = f"there are no {what}, unlike in the study’s other interviews"
        if which.empty and kind == "ctto":
            which, is_absent = _with_values_passed_over(comparison), False
            seen = "cTTO tasks have no value, although the interview went on"
        if which.empty and not (has_one_example and kind == "wheelchair"):
            fewer = count.where(partial(pd.Series.lt, other=usual[kind]))
            which = comparison.beyond_chance(fewer, of_several=kind != "wheelchair")
            which = which.union(comparison.beyond_chance(cut_short)) if kind == "ctto" else which
            is_absent = False
            seen = f"there are fewer than the study’s usual {usual[kind]:.0f} {what}"
        if len(which):
            yield _question(comparison, _ANSWER[kind], [_Gap(kind, which, is_absent)], seen)


def _with_values_passed_over(comparison: Comparison) -> pd.Index:
    """A respondent who gives up leaves the last tasks blank, and none before them."""

    def figures(fieldwork: Fieldwork) -> pd.DataFrame:
        is_blank = fieldwork.tasks.loc[fieldwork.tasks["task"].isin(["ctto"]), "value"].isna()
        goes_on = is_blank.groupby(fieldwork.owners(is_blank)).cummax() & ~is_blank
        return pd.DataFrame({"blank": fieldwork.count(is_blank), "gap": fieldwork.count(goes_on)})

    blank, gap = (
        own.where(lambda tasks: tasks > 0) for own in comparison.measures(figures).values()
    )
    which = gap.fresh.index[gap.fresh]
    is_common = len(which) >= max(A_FEW, len(comparison.touched) / 5)
    if not is_common or gap.settled.mean() > 0.1 or comparison.by_one_of_many(which):
        return which[:0]
    return blank.fresh.index[blank.fresh].union(which)


def _fields(comparison: Comparison, usual: pd.Series) -> Iterator[Observation]:
    traits = comparison.study.settings.traits

    def figures(fieldwork: Fieldwork) -> pd.DataFrame:
        details = fieldwork.interviews[_DETAILS].join(fieldwork.traits(traits)).isna()
        details = details.astype(float).where(_in_the_field(fieldwork), axis=0)
        finished = _finished(_counts(fieldwork), usual)
        return details.add_prefix(":").join(_empty_in_tasks(fieldwork).where(finished, axis=0))

    gaps: dict[str, list[_Gap]] = defaultdict(list)
    for name, is_empty in comparison.measures(figures, Topic.EMPTY).items():
        if not is_empty.fresh.any():
            continue
        kind, _, field = name.partition(":")
        is_absent = not comparison.headers(field, [kind] if kind else [])
        if len(which := _lacking(comparison, is_empty, is_absent=is_absent, field=field)):
            gaps[field].append(_Gap(kind, which, is_absent))
    for field, own in gaps.items():
        kinds = listed(KIND_NAMES[gap.kind] for gap in own if gap.kind)
        seen = f"the cells are empty{kinds and f' for the {kinds}'}"
        if all(gap.is_absent for gap in own):
            is_mapped = any(file.mapping for file in comparison.batch.files)
            seen = f"there is no column for “{column_label(field) if is_mapped else field}”"
        yield _question(comparison, field, own, f"{seen}, unlike in the study’s other interviews")


def _empty_in_tasks(fieldwork: Fieldwork) -> pd.DataFrame:
    """Under `kind:field`, 1 for an interview that lacks it and 0 for one that has it."""
    figures = {}
    for kind in KIND_NAMES:
        own = fieldwork.tasks[fieldwork.tasks["task"].isin([kind])]
        tasks, entered = fieldwork.count(own["task"].notna()), fieldwork.count(own["lead_time"])
        for field in _IN_EVERY_TASK[kind]:
            figures[f"{kind}:{field}"] = (fieldwork.count(own[field].isna()) > 0)[tasks > 0]
        for field in _IN_SOME_TASKS.get(kind, ()):
            # The lead-time screen has no time if nobody saw it. And where a form writes only its
            # marks, an interview without any has lost nothing.
            filled = fieldwork.count(own[field].notna())
            could_have = entered if field.startswith("wtd") else tasks
            lacks = filled == 0
            if (kind, field) == ("wheelchair", "lead_time"):  # One blank leaves its rule unknown.
                lacks |= (entered == 0) & (filled < tasks)
            figures[f"{kind}:{field}"] = lacks[(could_have > 0) & (lacks | (filled >= could_have))]
    ids = fieldwork.interviews.index
    return pd.DataFrame({name: own.astype(float) for name, own in figures.items()}, index=ids)


def _lacking(
    comparison: Comparison, is_empty: Measure, *, is_absent: bool, field: str = ""
) -> pd.Index:
    lacking = is_empty.fresh.index[is_empty.fresh.astype(bool)]
    before = pd.concat([is_empty.settled, is_empty.replaced]).astype(bool)
    the_study_has_it = len(before) >= A_FEW and before.mean() < 0.2
    if is_absent and the_study_has_it:
        return lacking
    # A stored cell that is now blank is a change like any other, unless most have gone blank. A
    # blank phase means fieldwork.
    blanked = lacking.intersection(is_empty.replaced.index)
    if the_study_has_it and field != "phase" and len(blanked) >= max(A_FEW, len(before) / 2):
        return lacking
    others = replace(is_empty, fresh=is_empty.fresh.drop(blanked))
    return comparison.beyond_chance(others)


def _question(comparison: Comparison, field: str, gaps: list[_Gap], seen: str) -> Observation:
    which = pd.Index(sorted({name for gap in gaps for name in gap.interviews}))
    kinds = [gap.kind for gap in gaps if gap.kind]
    is_absent = all(gap.is_absent for gap in gaps)
    layouts = comparison.batch.layouts
    numbered = [name for own in layouts for name in own.left_empty(field, kinds, which)]
    columns = numbered or comparison.headers(field, kinds)
    named = (
        [*columns, *comparison.headers("task", kinds)] if field in ("value", "choice") else columns
    )
    details = Message("If your platform has the data, ask for an export that includes it.")
    if instead := _filled_instead(comparison, field, which):
        details = Message(
            f"Filled instead, and not read: {columns_named(instead)}. The form may have changed."
        )
        if not (numbered or field == "task"):
            both = ((*columns, instead[0]),)
            details = Message(
                details, MappingEntry(f"columns.{field}", both, "Read the new column too")
            )
    elif absent := [name for name in numbered if name not in comparison.headers(field)]:
        unread = [header for layout in layouts for header in layout.unread]
        suggestion = nearest(absent[0], unread, likeness=0.6)
        details = Message(f"The file has no column “{absent[0]}”.{suggestion}")
    return comparison.question(
        Topic.EMPTY,
        " ".join(["no" if is_absent else "empty", *kinds, field]),
        which,
        named,
        seen,
        Message(details, comparison.whose(which)),
        holds_for_the_layout=is_absent,
    )


def _filled_instead(comparison: Comparison, field: str, lacking: pd.Index) -> list[str]:
    """The unread columns that these interviews fill, and that the others leave empty."""
    found: list[str] = []
    for layout in (layout for layout in comparison.batch.layouts if layout.unread):
        cells = layout.sheet.without_duplicate_headers().cells
        filled = (cells[layout.unread] != "").groupby(layout.ids).any()
        own, others = filled[filled.index.isin(lacking)], filled[~filled.index.isin(lacking)]
        theirs = list(filled.columns[(own.mean() > 0.8) & ~(others.mean() > 0.2)])
        found += [h for h in theirs if len(others) or name_rank(h, field) is not None]
        if field != "task" and not comparison.headers(field):
            instrument = comparison.after.instrument
            found += successors(layout.sheet, layout.unread, field, field, instrument)
    return list(dict.fromkeys([h for h in found if name_rank(h, field) is not None] or found))


def _traits_to_rake_to(comparison: Comparison) -> Iterator[Observation]:
    settings = comparison.study.settings
    if not (settings.sample.rake and len(comparison.new)):
        return
    known = comparison.after.traits(settings.traits).notna().any()
    for trait in known.index[~known]:
        yield comparison.question(
            Topic.EMPTY,
            f"empty {trait}",
            comparison.new,
            comparison.headers(trait),
            f"no interview has the trait “{trait}”, and the weights need it",
            Message("It may have another name in the export.", MappingEntry(f"columns.{trait}")),
            holds_for_the_layout=True,
        )
