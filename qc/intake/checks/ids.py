"""One interview under two ids, two interviews under one, and person ids that are nobody's."""

from collections.abc import Iterator

import pandas as pd

from qc.domain.fieldwork import MANY_RESPONDENTS, Fieldwork, is_yes
from qc.domain.survey_ids import own_id
from qc.domain.topics import Topic
from qc.intake.checks.comparison import A_FEW, Comparison, signature, signatures
from qc.intake.observations import Observation
from qc.intake.parsing.ids import bare_id, look_alikes
from qc.wording.formats import day, listed

_RESPONDENT = ["age", "sex", "person_id"]
_ENOUGH_CHOICES, _ENOUGH_TIMES = 5, 4
"""With fewer choices, or fewer different times, two people may well answer exactly alike."""
_KEEP_AS_TEXT = "Export the ids as they were; a spreadsheet drops zeros unless the column is text."


def look_at_ids(comparison: Comparison) -> Iterator[Observation]:
    yield from _reused(comparison)
    yield from list(_returning(comparison)) or _nearly_stored(comparison)
    yield from _person_ids(comparison)


def _reused(comparison: Comparison) -> Iterator[Observation]:
    """A correction changes an interview's answers or its details. Another interview has both."""
    was, after = comparison.overwritten, comparison.after
    if (ids := was.interviews.index).empty:
        return
    old, new = was.interviews, after.interviews.loc[ids]
    differs = (old != new) & old.notna() & new.notna()
    other_start = (new["started"] - old["started"]).abs() > pd.Timedelta(minutes=1)
    other_person = differs[_RESPONDENT].any(axis=1)
    answer = ["interview", "state", "state_b", "value", "choice"]
    had, has = (pd.concat([own.ctto, own.dce])[answer] for own in (was, after))
    is_kept = had.merge(has.drop_duplicates(), how="left", indicator=True)["_merge"] == "both"
    kept = is_kept.groupby(had["interview"].to_numpy()).mean().reindex(ids)
    other_answers = (kept < 0.5) & (other_start | other_person | differs["interviewer"])
    if len(which := ids[other_answers | (kept.isna() & other_start & other_person)]):
        name, starts = which[0], (old["started"][which[0]], new["started"][which[0]])
        days = listed(dict.fromkeys(day(start) for start in starts if pd.notna(start)))
        yield comparison.question(
            Topic.IDS,
            "reused",
            which,
            comparison.headers("interview"),
            "a stored id comes back with another interview’s answers",
            f"The stored “{own_id(name)}” and the one in the file{days and f' ({days})'} differ in "
            "their details and in most answers. Give the new interview an id of its own, or it "
            "would overwrite the stored one.",
        )


def _returning(comparison: Comparison) -> Iterator[Observation]:
    """Copies with a start of their own, and copies that arrive in one file, are for the review."""
    if comparison.new.empty:
        return
    twins = _twins(comparison)
    # A spreadsheet drops the seconds, and sometimes the whole time of day. Another time zone moves
    # all starts alike.
    old, new = twins["started_old"], twins["started"]
    timed = (old > old.dt.normalize()) & (new > new.dt.normalize())
    move = (new.dt.floor("min") - old.dt.floor("min")).where(timed)
    all_moved = (move.abs() <= pd.Timedelta(hours=14)) & (move.map(move.value_counts()) >= A_FEW)
    may_be = ~timed & ~((new.dt.normalize() - old.dt.normalize()).abs() > pd.Timedelta(0))
    ids = twins[["interview", "interview_old"]].map(lambda key: bare_id(own_id(key)))
    tells = (ids["interview"] == ids["interview_old"]) | (twins["times"] == twins["times_old"])
    others = len(comparison.stored.interviews) or len(comparison.new) / 2
    are_most = may_be.sum() >= max(A_FEW, min(others, len(comparison.new)) / 2)
    sure = twins[(move == pd.Timedelta(0)) | all_moved | (may_be & (tells | are_most))]
    if len(sure):
        pairs = sure[["interview_old", "interview"]].map(own_id).to_numpy()
        examples = listed((f"“{old}” is now “{new}”" for old, new in pairs), most=2)
        can_wait = len(sure) < A_FEW
        throughout = " Leaving these out would not do, since the new ones may have wrong ids too."
        yield comparison.question(
            Topic.IDS,
            "repeated_interviews",
            sure["interview"],
            comparison.headers("interview"),
            "answers that the study has come again under other ids",
            f"They would count twice: {examples}. {_KEEP_AS_TEXT}{'' if can_wait else throughout}",
            can_wait=can_wait,
        )


def _twins(comparison: Comparison) -> pd.DataFrame:
    """Each new interview beside one with the very same answers: stored, or in another file."""
    every = _answers(comparison.after, by_choices=comparison.is_survey)
    if comparison.is_survey:  # An ordinary import may have added its choices to interviews.
        every = pd.concat([_answers(comparison.study.facts.fieldwork, by_choices=True), every])
    every = every[every["answers"].map(every["answers"].value_counts()) == 2]
    files = comparison.batch.sources.groupby("interview")["file"].min()
    is_new = every["interview"].isin(comparison.new)
    every = every.assign(file=every["interview"].map(files).where(is_new, -1))
    pairs = every[is_new].merge(every, on="answers", suffixes=("", "_old"))
    return pairs[pairs["file_old"] < pairs["file"]]


def _answers(fieldwork: Fieldwork, *, by_choices: bool) -> pd.DataFrame:
    both = signatures(fieldwork)
    choices = both["choices"].where(
        fieldwork.count(fieldwork.dce["choice"].notna()) >= _ENOUGH_CHOICES
    )
    values = both["values"].where((fieldwork.answers["values"] >= A_FEW) & (not by_choices))
    timed = (fieldwork.dce if by_choices else fieldwork.ctto)[["seconds"]].dropna().round()
    distinct = fieldwork.by_id(timed["seconds"].groupby(fieldwork.owners(timed)).nunique())
    figures = {
        "answers": values.fillna(choices),
        "times": signature(fieldwork, timed).where(distinct >= _ENOUGH_TIMES),
        "started": fieldwork.interviews["started"],
    }
    return pd.DataFrame(figures).dropna(subset="answers").reset_index()


def _nearly_stored(comparison: Comparison) -> Iterator[Observation]:
    known = {*comparison.stored.interviews.index, *comparison.study.facts.forgotten}
    # Where the files have both, a survey's id that is like an erased one is somebody else's.
    known -= set(comparison.batch.interviews.index) - set(comparison.after.interviews.index)
    if groups := look_alikes(known, comparison.new):
        pairs = (" and ".join(f"“{own_id(name)}”" for name in names) for names in groups)
        yield comparison.question(
            Topic.IDS,
            "alike_interviews",
            {name for names in groups for name in names} - known,
            comparison.headers("interview"),
            "ids differ only in case, spacing, leading zeros or an O for a 0",
            f"These would count as different interviews: {listed(pairs, most=2)}. {_KEEP_AS_TEXT}",
        )


def _person_ids(comparison: Comparison) -> Iterator[Observation]:
    was, now = (own.interviews["person_id"] for own in (comparison.stored, comparison.after))
    shared = now[is_yes(now.map(now.value_counts()) >= MANY_RESPONDENTS)]
    shared = shared[~is_yes(shared.map(was.value_counts()) >= MANY_RESPONDENTS)]
    if len(which := shared.index.intersection(list(comparison.touched))):
        yield comparison.question(
            Topic.IDS,
            "shared_person_id",
            which,
            comparison.headers("person_id"),
            f"{MANY_RESPONDENTS} or more interviews have the same person id",
            f"It is “{shared[which[0]]}”. If you accept that, it is taken to mean “nobody”, and "
            "none of them is excluded as a repeated person.",
        )
