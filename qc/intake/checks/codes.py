"""Groups that a new export spells otherwise, so that one group would count as two."""

from collections.abc import Iterator

import pandas as pd

from qc.domain.fieldwork import Fieldwork
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.domain.topics import Topic
from qc.intake.checks.comparison import A_FEW, Comparison, Measure, latest_run
from qc.intake.formats.sheet import squash
from qc.intake.observations import Observation
from qc.wording.formats import quoted

OTHER_LABELS = "other_labels"
_GROUPS = ["sex", "region", "language", "mode"]
_YOUNGEST = 12


def look_at_codes(comparison: Comparison) -> Iterator[Observation]:
    traits = comparison.study.settings.traits

    def groups(fieldwork: Fieldwork) -> pd.DataFrame:
        return fieldwork.interviews[[*_GROUPS, "age", "phase"]].join(fieldwork.traits(traits))

    figures = comparison.measures(groups)
    for field in (*_GROUPS, *traits):
        codes = figures[field]
        if codes.fresh.empty or not len(which := _with_other_codes(comparison, field, codes)):
            continue
        others = pd.concat([codes.settled, codes.replaced, codes.fresh.drop(which)])
        others = others[~others.isin(codes.fresh[which])]
        details = Message(
            f"They have {_commonest(codes.fresh[which])}, where the others have "
            f"{_commonest(others)}. Export them as before, with labels or with numbers.",
        )
        if field == "sex":
            details = Message(details, MappingEntry("codes.sex", label="Or say what each means"))
        seen = "the codes are not those of the study’s other interviews"
        columns = comparison.headers(field)
        yield comparison.question(Topic.CODES, f"codes of {field}", which, columns, seen, details)
    yield from _age_groups(comparison, figures["age"])
    yield from _pilots_again(comparison, figures["phase"])
    yield from _other_labels(comparison)


def _with_other_codes(comparison: Comparison, field: str, codes: Measure) -> pd.Index:
    """A new code may well be a new region. So it takes more: numbers in the place of words, another
    spelling of a known code, or a whole new set of codes."""
    known, fresh = pd.concat([codes.settled, codes.replaced]), codes.fresh
    are_numbers = _is_number(known if len(known) else fresh[:1]).mean() > 0.5
    other_kind = Measure(fresh, known, known[:0]).where(lambda own: _is_number(own) != are_numbers)
    if len(which := comparison.beyond_chance(other_kind)):
        return which
    if known.empty:  # In a first export, the earlier interviews stand in for the study.
        count = _first_with_a_set_of_their_own(fresh) or len(fresh) // 2
        known, fresh = fresh[:count], fresh[count:]
    unknown = Measure(fresh, known, known[:0]).where(lambda own: ~own.isin(known))
    new = fresh[unknown.fresh]
    if field == "sex" and len(comparison.beyond_chance(unknown)):
        return new.index
    if field in _GROUPS and len(respelt := _respelt(new, known, in_use=set(fresh))):
        return respelt
    # The latest interviews have none of the old codes, although those had stopped changing.
    latest, half = fresh[latest_run(unknown.fresh)], len(known) // 2
    had_settled = known.iloc[half:].isin(known.iloc[:half]).mean() >= 0.6 and known.nunique() > 1
    team = set(comparison.interviewer[latest.index]) & set(comparison.interviewer[known.index])
    is_enough = len(latest) >= (A_FEW if len(latest) == len(codes.fresh) else 2 * A_FEW)
    by_the_same_people = len(team) > 1 or comparison.interviewer.nunique() == 1
    is_a_new_set = is_enough and had_settled and latest.nunique() > 1 and by_the_same_people
    return new.index if is_a_new_set else new.index[:0]


def _first_with_a_set_of_their_own(codes: pd.Series) -> int:
    """How many interviews come before the point after which none of their codes recurs, or 0."""
    places = pd.Series(range(len(codes)), codes.index)
    is_the_end = places.groupby(codes).transform("max").cummax() == places
    ends = places[is_the_end & places.between(A_FEW, len(codes) - 2)]
    return int(ends.iloc[0]) + 1 if len(ends) else 0


def _is_number(codes: pd.Series) -> pd.Series:
    return codes.astype("str").str.fullmatch(r"[\d.,]+")


def _respelt(new: pd.Series, known: pd.Series, in_use: set[str]) -> pd.Index:
    """As “north” for “North”, or “Northern” once “North” is no longer in use."""
    spelt = {squash(code): code for code in known.unique()}
    gone = [bare for bare, code in spelt.items() if code not in in_use and bare.isalpha()]

    def is_respelt(code: str, count: int) -> bool:
        bare = squash(code)
        is_alike = any(bare.startswith(old) or old.startswith(bare) for old in gone)
        return bare in spelt or (is_alike and count >= A_FEW)

    counts = new.value_counts()
    return new.index[new.isin([code for code in counts.index if is_respelt(code, counts[code])])]


def _age_groups(comparison: Comparison, ages: Measure) -> Iterator[Observation]:
    young = ages.where(lambda age: age < _YOUNGEST)
    is_all = len(young.fresh) >= A_FEW and young.fresh.all()
    if len(which := young.fresh.index if is_all else comparison.beyond_chance(young)):
        yield comparison.question(
            Topic.CODES,
            "age_groups",
            which,
            comparison.headers("age"),
            f"the ages are under {_YOUNGEST}",
            "They may be codes for age groups. The weights need the age in years.",
        )


def _pilots_again(comparison: Comparison, phases: Measure) -> Iterator[Observation]:
    """Only new interviews, since marking stored ones as pilots is a correction."""
    interviewer, stored = comparison.interviewer, comparison.stored.interviews
    in_the_field = interviewer[stored.index[~stored["phase"].isin(["pilot"])]]
    theirs = comparison.new[interviewer[comparison.new].isin(in_the_field)]
    pilot = phases.fresh.reindex(theirs).isin(["pilot"])
    odd = Measure(pilot, pd.Series(False, in_the_field.index), pilot[:0])
    if len(which := comparison.beyond_chance(odd, of_several=True)):
        yield comparison.question(
            Topic.CODES,
            "pilots_again",
            which,
            comparison.headers("phase"),
            "interviewers who are in the field have pilots again",
            Message("The codes may have changed.", MappingEntry("codes.phase")),
        )


def _other_labels(comparison: Comparison) -> Iterator[Observation]:
    """Stata's `encode` numbers the interviewers afresh in each file."""
    was, now = comparison.study.history.labels, comparison.batch.labels
    changed = [number for number, label in now.items() if was.get(number, label) != label]
    interviews = comparison.after.interviews
    which = interviews.index[interviews["interviewer"].isin(changed)].intersection(
        list(comparison.touched)
    )
    if len(which):
        first = changed[0]
        yield comparison.question(
            Topic.CODES,
            OTHER_LABELS,
            which,
            comparison.headers("interviewer"),
            "the numbers of interviewers have other labels than before",
            f"Interviewer {first} was labelled {was[first]} in an earlier file, and is "
            f"{now[first]} in this one. If they are different people, export them with the numbers "
            "that they had.",
        )


def _commonest(codes: pd.Series) -> str:
    return quoted(codes.value_counts().index, most=4)
