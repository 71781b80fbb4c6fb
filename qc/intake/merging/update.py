"""Decides what an import may do to the store, or refuses it whole."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import pandas as pd

from qc.domain.fieldwork import MANY_RESPONDENTS
from qc.domain.records import Facts, ImportSummary, Update
from qc.intake.mapping.layout import MAP_HINT
from qc.intake.merging.merge import Merged, merge_interviews, merge_tasks
from qc.intake.parsing.batch import KIND, Batch
from qc.intake.parsing.missing_values import is_blank, is_placeholder
from qc.intake.problems import BadImportError, Problems, sentences
from qc.wording.formats import listed


def plan_update(
    batch: Batch, facts: Facts, *, min_tasks: int, replace: bool, skip_invalid: bool
) -> tuple[Update, ImportSummary]:
    def merge(without: Collection[str]) -> tuple[Merged, Merged]:
        interviews = batch.interviews[~batch.interviews.index.isin(without)]
        tasks = batch.tasks[~batch.tasks["interview"].isin(without)]
        return (
            merge_interviews(facts.fieldwork, interviews, batch.problems),
            merge_tasks(
                facts.fieldwork, tasks, batch.problems, min_tasks=min_tasks, replacing=replace
            ),
        )

    batch, nobodies = _without_person_markers(batch, facts)
    unreadable = set(batch.problems.table()["interview"].dropna()) | set(facts.forgotten)
    interviews, tasks = merge(unreadable)
    problems = batch.problems.table(without=facts.forgotten)
    invalid = set(problems["interview"].dropna())
    sound = batch.interviews.index.difference([*invalid, *facts.forgotten])
    if len(problems):
        # A row without an id could belong to any interview, so none is known to be sound.
        skippable = problems["interview"].notna().all() and len(sound) > 0
        if not (skip_invalid and skippable):
            advice = "Mend the file and import it again."
            if skippable:
                advice += " Add --skip-invalid to store the sound interviews meanwhile."
            raise BadImportError(problems, f"{advice} {MAP_HINT}")
        interviews, tasks = merge(unreadable | invalid)

    replaced = pd.concat([interviews.replaced, tasks.replaced], ignore_index=True)
    if len(replaced) and not replace:
        advice = "If the new values are right, add --replace; the old ones stay on record."
        raise BadImportError(_as_problems(replaced), advice)

    frames = (interviews.new, _cleared(interviews.changed, nobodies), tasks.new, tasks.changed)
    touched = {interview for frame in frames for interview in frame["interview"].unique()}
    first_problems = problems.drop_duplicates("interview")
    update = Update(
        batch.files,
        *frames,
        sources=batch.sources[batch.sources["interview"].isin(touched)],
        corrections=replaced,
        rejections=first_problems[KIND].assign(problem=sentences(first_problems)),
        mended=_mended(batch, facts, sound),
    )
    new, corrected = len(interviews.new), replaced["interview"].nunique()
    extended, unchanged = len(touched) - new - corrected, len(set(sound) - touched)
    return update, ImportSummary(
        new, extended, corrected, unchanged, problems, _warnings(batch, facts, tasks.blanked)
    )


def _without_person_markers(batch: Batch, facts: Facts) -> tuple[Batch, pd.DataFrame]:
    """Also returns the stored interviews whose person id proves to be a marker."""
    stored, arriving = facts.fieldwork.interviews, batch.interviews
    markers = person_markers(stored["person_id"], arriving["person_id"])
    warnings = [
        f"The person id “{marker}” stands on {count:,} interviews, so it is read as a marker for "
        "missing, and none of them is dropped as a repeated person."
        for marker, count in markers.head(5).items()
    ]
    # One that many share is stored: the assessment counts it, and no later export can hide that.
    markers = markers[markers < MANY_RESPONDENTS]
    people = arriving["person_id"].mask(arriving["person_id"].isin(markers.index))
    arriving = arriving.assign(person_id=people)
    return (
        dataclasses.replace(batch, interviews=arriving, warnings=[*batch.warnings, *warnings]),
        stored[stored["person_id"].isin(markers.index)].reset_index(),
    )


def _cleared(interviews: pd.DataFrame, nobodies: pd.DataFrame) -> pd.DataFrame:
    if nobodies.empty:
        return interviews
    rows = pd.concat([interviews, nobodies], ignore_index=True).drop_duplicates("interview")
    return rows.assign(
        person_id=rows["person_id"].mask(rows["person_id"].isin(nobodies["person_id"]))
    )


def _as_problems(replaced: pd.DataFrame) -> pd.DataFrame:
    problems = Problems()
    problems.add(
        replaced,
        column=replaced["field"],
        value=replaced["old"] + "” → “" + replaced["new"],
        problem="would change what is stored",
    )
    return problems.table()


def _mended(batch: Batch, facts: Facts, sound: pd.Index) -> list[str]:
    """A skipped interview is mended once the kind of task that was at fault arrives sound."""
    waiting = facts.rejections[facts.rejections["interview"].isin(sound)]
    arrived = batch.tasks.loc[batch.tasks["interview"].isin(waiting["interview"]), KIND]
    again = waiting.merge(arrived.drop_duplicates(), on=KIND)
    return sorted({*waiting.loc[waiting["task"].isna(), "interview"], *again["interview"]})


def _warnings(batch: Batch, facts: Facts, blanked: Collection[str]) -> list[str]:
    stored, arriving = facts.fieldwork.interviews, batch.interviews
    erased = arriving.index.isin(facts.forgotten)
    arriving = arriving[~erased]
    warnings = [
        *batch.warnings,
        *look_alikes("interview", stored.index, arriving.index),
        *look_alikes(
            "interviewer",
            stored["interviewer"],
            arriving["interviewer"].dropna(),
            " If they are one person, say so under aliases in roster.csv.",
        ),
    ]
    if blanked:
        warnings.append(
            f"In {listed(blanked, most=4)}, a cTTO value is blank that an earlier export gave. The "
            "stored value is kept; if it is wrong, use `qc decide exclude-interview`."
        )
    if erased.any():
        warnings.append(
            f"Left out because consent was withdrawn: {erased.sum()} of the interviews."
        )
    return warnings


def person_markers(stored: pd.Series, arriving: pd.Series) -> pd.Series:
    """The person ids that stand for nobody, each with its number of interviews."""
    counts = arriving.dropna().combine_first(stored.dropna()).value_counts()
    shared = counts[counts > 1]
    stands_in = [is_blank(text) or is_placeholder(text) for text in shared.index]
    # 99 may be the ninety-ninth person, interviewed twice.
    counted_through = [text.isdecimal() and str(int(text) - 1) in counts for text in shared.index]
    evident = pd.Series(stands_in, shared.index, bool) & ~pd.Series(
        counted_through, shared.index, bool
    )
    return shared[evident | (shared >= MANY_RESPONDENTS)]


def look_alikes(
    what: str, known: Iterable[str], arriving: Iterable[str], remedy: str = ""
) -> Iterator[str]:
    """Warnings for new ids that differ from another only as slips of typing do."""
    new = set(arriving) - set(known)
    alike = defaultdict(list)
    for name in sorted(new | set(known)) if new else ():
        bare = "".join(name.casefold().split()).removesuffix(".0")
        bare = re.sub(r"(?<=\w)o(?=\d)|(?<=\d)o", "0", bare)
        alike[re.sub(r"(?<!\d)0+(?=\d)", "", bare)].append(name)
    groups = [names for names in alike.values() if len(names) > 1 and not new.isdisjoint(names)]
    for names in groups[:5]:
        yield (
            f"The {what} ids {' and '.join(f'“{name}”' for name in names)} differ only in case, "
            f"spacing, leading zeros or an O for a 0, and are kept as different {what}s.{remedy}"
        )
    if len(groups) > 5:
        yield f"The same holds for {len(groups) - 5:,} more groups of {what} ids."
