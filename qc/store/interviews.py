"""Imported fieldwork: saved, loaded, traced to its files, and erased."""

import datetime as dt

import pandas as pd
from sqlalchemy import Connection, func, literal, select

from qc.domain.columns import MOMENT
from qc.domain.decisions import ABOUT_AN_INTERVIEW, Kind
from qc.domain.fieldwork import (
    INTERVIEW_FIELDS,
    INTERVIEW_HISTORY,
    TASK_FIELDS,
    TASK_KEY,
    Fieldwork,
)
from qc.domain.instrument import Instrument
from qc.domain.records import Update
from qc.store import frames
from qc.store import tables as t

ERASED = "(erased with the interview)"


def save_update(connection: Connection, update: Update, now: dt.datetime) -> None:
    first = frames.next_number(connection, t.imports)
    rejections = update.rejections
    known = set(connection.scalars(select(t.rejections.c.interview)))
    changed = bool(len(update.sources) or update.mended or set(rejections["interview"]) - known)
    for number, file in enumerate(update.files, start=first):
        values = {"file": file.name, "sha256": file.sha256, "mapping": file.mapping}
        connection.execute(
            t.imports.insert().values(id=number, imported=now, changed_store=changed, **values)
        )
    frames.insert(connection, t.interviews, update.new_interviews)
    frames.update(connection, t.interviews, update.changed_interviews)
    for write, tasks in ((frames.insert, update.new_tasks), (frames.update, update.changed_tasks)):
        is_dce = tasks["task"] == "dce"
        write(connection, t.ctto_tasks, tasks[~is_dce])
        write(connection, t.dce_tasks, tasks[is_dce])
    frames.insert(
        connection, t.sources, update.sources.assign(import_id=update.sources["file"] + first)
    )

    corrections = update.corrections.assign(import_id=update.corrections["source"] + first)
    corrections["id"] = corrections.index + frames.next_number(connection, t.corrections)
    frames.insert(connection, t.corrections, corrections)
    for interview in known & {*update.mended, *rejections["interview"]}:
        connection.execute(t.rejections.delete().where(t.rejections.c.interview == interview))
    frames.insert(connection, t.rejections, rejections.assign(import_id=first))


def load_fieldwork(
    connection: Connection, instrument: Instrument, through_review: int
) -> Fieldwork:
    imported = (
        select(func.max(t.imports.c.imported))
        .join_from(t.sources, t.imports)
        .where(t.sources.c.interview == t.interviews.c.interview)
    )
    first_review = (
        select(func.min(t.reviews.c.number))
        .join_from(t.review_interviews, t.reviews)
        .where(
            t.review_interviews.c.interview == t.interviews.c.interview,
            t.review_interviews.c.flagged.is_not(None),
            t.reviews.c.superseded.is_(None),
            t.reviews.c.number <= through_review,
        )
    )
    query = select(t.interviews, imported.label("imported"), first_review.label("first_review"))
    columns = {"interview": "str"} | INTERVIEW_FIELDS | INTERVIEW_HISTORY
    tasks = [
        frames.fetch(connection, each, TASK_KEY | TASK_FIELDS)
        for each in (select(t.ctto_tasks), select(t.dce_tasks, literal("dce").label("task")))
    ]
    interviews = frames.fetch(connection, query, columns).set_index("interview")
    return Fieldwork.of(interviews, pd.concat(tasks), instrument)


def load_corrections(connection: Connection) -> pd.DataFrame:
    query = select(t.corrections, t.imports.c.file).join(t.imports).order_by(t.corrections.c.id)
    text = dict.fromkeys(("interview", "task", "field", "old", "new", "file"), "str")
    return frames.fetch(connection, query, text | {"slot": "Int64", "import_id": "int64"})


def load_rejections(connection: Connection) -> pd.DataFrame:
    text = dict.fromkeys(("interview", "task", "problem"), "str")
    found = frames.fetch(connection, select(t.rejections), text)
    return found.sort_values("interview", ignore_index=True)


def load_sources(connection: Connection, interview: str) -> pd.DataFrame:
    query = select(t.imports, t.sources.c.row).join(t.sources)
    query = query.where(t.sources.c.interview == interview).order_by(t.imports.c.id)
    columns = {"file": "str", "row": "int64", "imported": MOMENT, "sha256": "str"}
    return frames.fetch(connection, query, columns)


def load_mappings(connection: Connection) -> list[str]:
    """The mappings that the study has used, the latest first."""
    query = select(t.imports.c.mapping).where(t.imports.c.mapping.is_not(None))
    return list(dict.fromkeys(connection.scalars(query.order_by(t.imports.c.id.desc()))))


def erase(connection: Connection, interview: str, finding_codes: list[str]) -> None:
    """Keep nothing of an interview but its id."""
    for table in reversed(t.metadata.sorted_tables):
        if "interview" in table.columns:
            connection.execute(table.delete().where(table.c.interview == interview))
    connection.execute(t.forgotten.insert().values(interview=interview))

    # The one edit that the log allows: a reason may describe the respondent.
    log = t.decisions.c
    about_it = log.kind.in_(ABOUT_AN_INTERVIEW) & (log.subject == interview)
    about_it |= (log.kind == Kind.CHECK_FINDING) & log.subject.in_(finding_codes)
    numbers = [str(number) for number in connection.scalars(select(log.number).where(about_it))]
    about_it |= (log.kind == Kind.UNDO) & log.subject.in_(numbers)
    connection.execute(t.decisions.update().where(about_it).values(reason=ERASED))
