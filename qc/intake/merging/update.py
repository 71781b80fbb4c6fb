"""Works out what an import changes in the store, or refuses the whole import."""

import dataclasses
from collections.abc import Collection, Mapping

import pandas as pd

from qc.domain.fieldwork import MANY_RESPONDENTS, in_survey
from qc.domain.messages import Message
from qc.domain.records import EarlierImport, Facts, ImportSummary, Update
from qc.domain.remedies import REPLACE, Job, Option
from qc.intake.doubts import MAP_HINT
from qc.intake.mapping.fields import column_label
from qc.intake.merging.age import imported_before, older_than_stored
from qc.intake.merging.merge import Merged, merge_interviews, merge_tasks
from qc.intake.parsing.batch import KIND, Batch
from qc.intake.parsing.missing_values import is_blank, is_placeholder
from qc.intake.problems import BadImportError, Problems, sentences
from qc.intake.second_look.clocks import moved_starts
from qc.intake.second_look.look import second_look
from qc.intake.second_look.times import report_impossible_times
from qc.intake.survey import barred
from qc.wording.formats import listed

_SKIP_THE_INVALID = Message(
    "The sound interviews can be stored meanwhile.",
    Option("Go on with the sound interviews", "skip_invalid"),
)


def plan_update(
    batch: Batch,
    facts: Facts,
    earlier: Mapping[str, EarlierImport],
    said: Collection[str],
    *,
    min_tasks: int,
    replace: bool,
    skip_invalid: bool,
    moved: Collection[str] = (),
) -> tuple[Update, ImportSummary]:
    """`moved` has the keys of those who have just been moved from the interviews to the survey."""
    is_survey = bool(in_survey(batch.interviews.index).any())
    stored = facts.fieldwork.joined_with(facts.survey) if is_survey else facts.fieldwork
    withdrawn = barred(batch, facts)

    def merge(without: Collection[str]) -> tuple[Merged, Merged]:
        interviews = batch.interviews[~batch.interviews.index.isin(without)]
        tasks = batch.tasks[~batch.tasks["interview"].isin(without)]
        return (
            merge_interviews(stored, interviews, batch.problems),
            merge_tasks(stored, tasks, batch.problems, min_tasks=min_tasks, replacing=replace),
        )

    batch, with_marker = _without_person_markers(batch, facts)
    report_impossible_times(batch, stored)
    unreadable = set(batch.problems.table()["interview"].dropna()) | set(withdrawn)
    interviews, tasks = merge(unreadable)
    problems = batch.problems.table(without=withdrawn)
    invalid = set(problems["interview"].dropna())
    sound = batch.interviews.index.difference([*invalid, *withdrawn])
    if len(problems):
        # A row without an id could belong to any interview, so none is known to be sound.
        skippable = problems["interview"].notna().all() and len(sound) > 0
        if not (skip_invalid and skippable):
            advice = Message(
                "Mend the file and import it again.",
                *batch.problems.remedies(problems),
                _SKIP_THE_INVALID if skippable else "",
                MAP_HINT,
            )
            raise BadImportError(problems, advice)
        interviews, tasks = merge(unreadable | invalid)

    replaced = pd.concat([interviews.replaced, tasks.replaced], ignore_index=True)
    of_its_age = [*imported_before(batch, earlier), *older_than_stored(batch, facts, replaced)]
    of_its_age += moved_starts(replaced, batch.named("started"))
    if len(replaced) and not replace:
        if_right = (
            "If the new values are right, let them replace the stored ones; the old ones stay on "
            "record."
        )
        raise BadImportError(_as_problems(replaced, batch), *of_its_age, if_right, REPLACE)

    frames = (interviews.new, _cleared(interviews.changed, with_marker), tasks.new, tasks.changed)
    touched = {interview for frame in frames for interview in frame["interview"].unique()}
    touched.update(moved)
    first_problems = problems.drop_duplicates("interview")
    update = Update(
        batch.files,
        *frames,
        sources=batch.sources[batch.sources["interview"].isin(touched)],
        corrections=replaced,
        rejections=first_problems[KIND].assign(problem=sentences(first_problems)),
        mended=_mended(batch, facts, sound),
        unchanged=sorted(set(sound) - touched),
        survey=is_survey,
        moved=sorted(moved),
    )
    new, corrected = len(interviews.new), len(set(replaced["interview"]).difference(moved))
    extended, unchanged = len(touched) - new - corrected - len(moved), len(update.unchanged)
    update, odd = second_look(batch, facts, update, said)
    warnings = [*odd, *_warnings(batch, withdrawn, tasks.blanked), *of_its_age]
    return update, ImportSummary(
        new,
        extended,
        corrected,
        unchanged,
        problems,
        warnings,
        new_in_survey=int(in_survey(interviews.new["interview"]).sum()) if is_survey else None,
        moved=len(moved),
    )


def person_markers(stored: pd.Series, arriving: pd.Series) -> pd.Series:
    """The person ids that are markers for missing and not people, each with its number of
    interviews."""
    counts = arriving.dropna().combine_first(stored.dropna()).value_counts()
    shared = counts[counts > 1]
    placeholders = [is_blank(text) or is_placeholder(text) for text in shared.index]
    # If 98 is an id too, then 99 may be a real person who was interviewed twice.
    in_sequence = [text.isdecimal() and str(int(text) - 1) in counts for text in shared.index]
    looks_like_a_marker = pd.Series(placeholders, shared.index, bool)
    evident = looks_like_a_marker & ~pd.Series(in_sequence, shared.index, bool)
    return shared[evident | (shared >= MANY_RESPONDENTS)]


def _without_person_markers(batch: Batch, facts: Facts) -> tuple[Batch, pd.DataFrame]:
    """Blanks the person ids that are really markers for missing, such as 999, and warns of them.
    Also returns the stored interviews that have such an id."""
    stored, arriving = facts.fieldwork.interviews, batch.interviews
    markers = person_markers(stored["person_id"], arriving["person_id"])
    warnings = [
        f"The person id “{marker}” stands on {count:,} interviews, so it is read as a marker for "
        "missing, and none of them is dropped as a repeated person."
        for marker, count in markers.head(5).items()
    ]
    # An id that very many share is stored as it is. The assessment recognises it by that count,
    # which no later export can then hide.
    markers = markers[markers < MANY_RESPONDENTS]
    people = arriving["person_id"].mask(arriving["person_id"].isin(markers.index))
    arriving = arriving.assign(person_id=people)
    return (
        dataclasses.replace(batch, interviews=arriving, warnings=[*batch.warnings, *warnings]),
        stored[stored["person_id"].isin(markers.index)].reset_index(),
    )


def _cleared(interviews: pd.DataFrame, with_marker: pd.DataFrame) -> pd.DataFrame:
    """Adds the stored interviews whose person id is a marker to the changed ones, with that id
    blanked."""
    if with_marker.empty:
        return interviews
    rows = pd.concat([interviews, with_marker], ignore_index=True).drop_duplicates("interview")
    return rows.assign(
        person_id=rows["person_id"].mask(rows["person_id"].isin(with_marker["person_id"]))
    )


def _as_problems(replaced: pd.DataFrame, batch: Batch) -> pd.DataFrame:
    def as_the_file_has_it(field: str) -> str:
        headers = {header for layout in batch.layouts for header in layout.headers(field)}
        return headers.pop() if len(headers) == 1 else column_label(field)

    problems, fields = Problems(), replaced["field"]
    fields = fields.map({field: as_the_file_has_it(field) for field in fields.unique()})
    problems.add(
        replaced,
        column=fields,
        value=replaced["old"] + "” → “" + replaced["new"],
        problem="would change what is stored",
    )
    return problems.table()


def _mended(batch: Batch, facts: Facts, sound: pd.Index) -> list[str]:
    """The interviews that an earlier import skipped and this one mends. An interview is mended once
    the kind of task that was at fault arrives without problems."""
    waiting = facts.rejections[facts.rejections["interview"].isin(sound)]
    arrived = batch.tasks.loc[batch.tasks["interview"].isin(waiting["interview"]), KIND]
    again = waiting.merge(arrived.drop_duplicates(), on=KIND)
    return sorted({*waiting.loc[waiting["task"].isna(), "interview"], *again["interview"]})


def _warnings(batch: Batch, withdrawn: Collection[str], blanked: Collection[str]) -> list[str]:
    ids = batch.interviews.index
    erased, of_survey = ids.isin(withdrawn), in_survey(ids)
    warnings: list[str] = []
    if blanked:
        warnings.append(
            Message(
                f"In {listed(blanked, most=4)}, a cTTO value is blank that an earlier export "
                "gave. The stored value is kept; if it is wrong, exclude the interview.",
                Job("Exclude an interview", "decide exclude-interview", "INTERVIEW --reason TEXT"),
            )
        )
    for whom, own in (("interviews", ~of_survey), ("survey respondents", of_survey)):
        if count := (erased & own).sum():
            warnings.append(f"Left out because consent was withdrawn: {count} of the {whom}.")
    return warnings
