"""How an import ends: it is stored, stopped with a question, or refused. There is no fourth way."""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from qc.domain.fieldwork import conform, in_survey
from qc.domain.messages import Message
from qc.domain.records import QUESTION_FIELDS, ImportSummary, Update
from qc.domain.remedies import REPLACE, Option
from qc.domain.topics import Topic
from qc.intake.checks.codes import OTHER_LABELS
from qc.intake.checks.run import questions_about
from qc.intake.mapping.fields import column_label
from qc.intake.mapping.layout import headers_in
from qc.intake.merging.age import imported_before, moved_starts, older_than_stored
from qc.intake.merging.update import Merge, merge
from qc.intake.observations import (
    MAP_HINT,
    End,
    Observation,
    Observations,
    interviews_of,
    without,
)
from qc.intake.parsing.batch import KIND, Batch
from qc.intake.parsing.left_out import notes_on
from qc.intake.stop import StoppedError, cell_table, left_out_for_now, problem_table, sentences
from qc.intake.study_so_far import StudySoFar
from qc.intake.survey import barred
from qc.wording.formats import columns_named, counted_respondents, named_respondents


@dataclass(frozen=True)
class Answers:
    """What the user has said in advance."""

    replace: bool = False
    skip_invalid: bool = False
    accept: Collection[Topic] = ()


@dataclass(frozen=True, eq=False)
class _Settled:
    merged: Merge
    skipped: list[Observation]
    """Their interviews are left out for now."""
    accepted: list[Observation]


def plan_import(
    batch: Batch, study: StudySoFar, answers: Answers, moved: Collection[str] = ()
) -> tuple[Update, ImportSummary]:
    """Raises `StoppedError` unless nothing is left in doubt. `moved` has the keys of those who have
    just been moved from the interviews to the survey."""
    withdrawn = barred(batch, study.facts)
    settled = _settle(batch, study, answers, withdrawn)
    merged, changes = settled.merged, _changes(batch, settled.merged)
    if changes and not answers.replace:
        raise StoppedError(
            changes,
            *imported_before(batch, study.history.by_digest),
            *older_than_stored(batch, study.facts, merged.replaced),
            *moved_starts(merged.replaced),
            "If the new values are right, let them replace the stored ones; the old ones stay on "
            "record.",
            REPLACE,
        )
    update = _update(batch, study, settled, withdrawn, moved)
    new = merged.interviews.new["interview"]
    corrected = set(merged.replaced["interview"]).difference(moved)
    return update, ImportSummary(
        new=len(new),
        extended=len(merged.touched.difference(new, corrected, moved, merged.rejected)),
        corrected=len(corrected),
        unchanged=len(update.unchanged),
        rejected=len(merged.rejected),
        skipped=problem_table(settled.skipped),
        warnings=[
            *batch.seen.notes,
            *merged.notes,
            *notes_on(batch.left_out),
            *_note_on_the_withdrawn(batch, withdrawn),
            *imported_before(batch, study.history.by_digest),
        ],
        why_skipped=[*left_out_for_now(settled.skipped), *_note_on_the_stored(settled)],
        accepted=[
            f"{_as_recorded(each)} ({counted_respondents(each.interviews)})"
            for each in settled.accepted
        ],
        corrections=cell_table(changes),
        new_in_survey=int(in_survey(new).sum()) if update.survey else None,
        moved=len(moved),
    )


def _settle(
    batch: Batch, study: StudySoFar, answers: Answers, withdrawn: Collection[str]
) -> _Settled:
    """What is left once some interviews are skipped is looked at afresh."""
    skipped: list[Observation] = []
    while True:
        out = {*withdrawn, *interviews_of(skipped)}
        refusals = without(batch.seen.refusals, out)
        merged = merge(
            batch.without(out | interviews_of(refusals)), study, replacing=answers.replace
        )
        if merged.refusals:
            refusals += merged.refusals
            sound = batch.without(out | interviews_of(refusals))
            merged = merge(sound, study, replacing=answers.replace)
        questions = list(_unanswered(batch, study, merged, out | interviews_of(refusals)))
        open_ones = [*refusals, *(each for each in questions if each.topic not in answers.accept)]
        if not open_ones:
            return _Settled(merged, skipped, questions)
        others = batch.interviews.index.difference([*out, *interviews_of(refusals)])
        # A row without an id could belong to any interview, so none is known to be sound.
        can_wait = [each.can_wait and each.cells["interview"].notna().all() for each in open_ones]
        if not (answers.skip_invalid and any(can_wait) and len(others)):
            can_skip = len(others) > 0 and any(can_wait) and all(can_wait[: len(refusals)])
            raise StoppedError(open_ones, *_advice(open_ones, can_skip=can_skip))
        skipped += [each for each, waits in zip(open_ones, can_wait, strict=True) if waits]


def _unanswered(
    batch: Batch, study: StudySoFar, merged: Merge, out: Collection[str]
) -> Iterator[Observation]:
    """The checks look only at what is new or changed, so they never ask twice. A question that
    came up in reading is dropped for the interviews for which it has been accepted."""
    before = study.facts.questions[study.facts.questions["accepted"]]
    of_the_reading = [
        left
        for each in without(batch.seen.questions, {*out, *batch.left_out})
        for left in without([each], set(before.loc[before["key"] == each.check, "interview"]))
    ]
    of_the_layout = set(before.loc[before["layout"] == _layout_of(batch), "key"])
    for question in (*of_the_reading, *_of_the_checks(batch, study, merged)):
        in_the_mapping = (getattr(own.table.read, question.check, False) for own in batch.layouts)
        if question.interviews and not (question.check in of_the_layout or any(in_the_mapping)):
            yield question


def _of_the_checks(batch: Batch, study: StudySoFar, merged: Merge) -> list[Observation]:
    """Interviews that were left out before are also looked at by themselves. Among many sound ones,
    a fault that has not been mended might pass for chance."""
    questions = list(questions_about(batch, study, merged.after, merged.touched))
    waited = merged.touched.intersection(study.facts.skipped["interview"])
    if waited and not questions:
        ids = merged.after.interviews.index.to_series()
        theirs = merged.after.only(ids.isin(waited) | ~ids.isin(merged.interviews.new["interview"]))
        questions += questions_about(batch, study, theirs, waited)
    return questions


def _layout_of(batch: Batch) -> str:
    """A digest of which columns are read, and how."""
    parts = {
        f"{own.table.model_dump_json(exclude_defaults=True)} {sorted(own.headers())}"
        for own in batch.layouts
    }
    return hashlib.sha256("\n".join(sorted(parts)).encode(errors="replace")).hexdigest()[:16]


def _advice(observations: Sequence[Observation], *, can_skip: bool) -> list[str]:
    has_questions = any(each.end is End.STOPPED for each in observations)
    if all(each.topic is Topic.MISSING for each in observations):
        return ["If they should be in the export, download it again."]
    mend = "Mend the file and import it again"
    advice = [f"{mend}, unless it is right as it is." if has_questions else f"{mend}.", MAP_HINT]
    if can_skip:
        skip = Option("Leave these interviews out for now", "skip_invalid")
        advice.append(Message("Or leave these interviews out until they arrive mended.", skip))
    return advice


def _changes(batch: Batch, merged: Merge) -> list[Observation]:
    def as_the_file_has_it(field: str, kind: str) -> str:
        headers = headers_in(batch.layouts, field.removeprefix("trait "), [kind] if kind else [])
        return headers[0] if len(headers) == 1 else column_label(field)

    seen, replaced = Observations(), merged.replaced
    fields = list(zip(replaced["field"], replaced["task"].fillna(""), strict=True))
    columns = {each: as_the_file_has_it(*each) for each in set(fields)}
    cells = replaced.assign(stored=replaced["old"], value=replaced["new"])
    problem = "would change what is stored"
    seen.refuse(cells, problem, Topic.CHANGES, column=[columns[each] for each in fields])
    return seen.refusals


def _update(
    batch: Batch,
    study: StudySoFar,
    settled: _Settled,
    withdrawn: Collection[str],
    moved: Collection[str],
) -> Update:
    merged, problems = settled.merged, problem_table(settled.skipped).drop_duplicates("interview")
    touched = merged.touched.union(moved)
    sound = batch.interviews.index.difference([*problems["interview"], *withdrawn])
    marks = [
        (name, batch.left_out[name].file, batch.left_out[name].row) for name in merged.rejected
    ]
    sources = pd.concat([batch.sources, pd.DataFrame(marks, columns=batch.sources.columns)])
    return Update(
        batch.files,
        merged.interviews.new,
        merged.interviews.changed,
        merged.tasks.new,
        merged.tasks.changed,
        merged.tasks.removed,
        sources=sources[sources["interview"].isin(touched)].drop_duplicates(["interview", "file"]),
        corrections=merged.replaced,
        skipped=problems[KIND].assign(problem=sentences(problems)),
        mended=_mended(batch, study.facts.skipped, sound),
        unchanged=sorted(set(sound) - touched),
        accepted=_records_of(settled.accepted, _layout_of(batch)),
        left_out={
            n: mark.column
            for n, mark in batch.left_out.items()
            if mark.is_a_status and n not in withdrawn
        },
        # A label that was asked about counts only once it is accepted.
        labels={} if any(each.check == OTHER_LABELS for each in settled.skipped) else batch.labels,
        survey=bool(in_survey(batch.interviews.index).any()),
        moved=sorted(moved),
    )


def _as_recorded(question: Observation) -> str:
    return f"{question.seen}{f', in {columns_named(question.columns)}' if question.columns else ''}"


def _records_of(accepted: list[Observation], layout: str) -> pd.DataFrame:
    rows = [
        pd.DataFrame({"interview": each.interviews}).assign(
            key=each.check,
            topic=each.topic.value,
            seen=_as_recorded(each),
            layout=layout if each.holds_for_the_layout else None,
            accepted=True,
        )
        for each in accepted
    ]
    records = conform(pd.concat(rows or [pd.DataFrame()]), QUESTION_FIELDS)
    return records.drop_duplicates(["interview", "key"])


def _mended(batch: Batch, skipped: pd.DataFrame, sound: pd.Index) -> list[str]:
    """The interviews that an earlier import skipped, and that no longer wait: the kind of task that
    was at fault has arrived without problems, or the platform has rejected them."""
    waiting = skipped[skipped["interview"].isin(sound)]
    arrived = batch.tasks.loc[batch.tasks["interview"].isin(waiting["interview"]), KIND]
    again = waiting.merge(arrived.drop_duplicates(), on=KIND)
    rejected = set(skipped["interview"]).intersection(batch.left_out)
    return sorted(
        {*waiting.loc[waiting["task"].isna(), "interview"], *again["interview"], *rejected}
    )


def _note_on_the_stored(settled: _Settled) -> Iterator[str]:
    ids = settled.merged.stored.interviews.index
    if len(stored := ids[ids.isin(interviews_of(settled.skipped))]):
        yield f"What was stored before goes on counting: {named_respondents(stored, most=4)}."


def _note_on_the_withdrawn(batch: Batch, withdrawn: Collection[str]) -> Iterator[str]:
    if len(ids := batch.interviews.index.intersection(list(withdrawn))):
        yield f"Left out because consent was withdrawn: {named_respondents(ids)}."
