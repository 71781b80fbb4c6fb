"""Imported fieldwork: loaded, traced to its files, and erased."""

import pandas as pd
from sqlalchemy import Connection, func, literal, select

from qc.domain import decision_kinds as kinds
from qc.domain.columns import MOMENT
from qc.domain.fieldwork import (
    ERASED_FIELDS,
    INTERVIEW_FIELDS,
    INTERVIEW_HISTORY,
    TASK_FIELDS,
    TASK_KEY,
    Fieldwork,
    in_survey,
)
from qc.domain.instrument import Instrument
from qc.store import frames
from qc.store import tables as t

ERASED = "(erased with the interview)"


def load_fieldwork(
    connection: Connection, instrument: Instrument, through_review: int
) -> tuple[Fieldwork, Fieldwork]:
    """The interviews, and the respondents of the separate DCE survey."""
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
    first_import = select(func.min(t.sources.c.import_id)).where(
        t.sources.c.interview == t.interviews.c.interview
    )
    query = select(
        t.interviews,
        imported.label("imported"),
        first_import.label("first_import"),
        first_review.label("first_review"),
    ).where(t.interviews.c.erased_flagged.is_(None))
    columns = {"interview": "str"} | INTERVIEW_FIELDS | INTERVIEW_HISTORY
    tasks = [
        frames.fetch(connection, each, TASK_KEY | TASK_FIELDS)
        for each in (select(t.ctto_tasks), select(t.dce_tasks, literal("dce").label("task")))
    ]
    interviews = frames.fetch(connection, query, columns).set_index("interview")
    fieldwork = Fieldwork.of(interviews, pd.concat(tasks), instrument)
    fieldwork.check_instrument()
    ids = fieldwork.interviews.index
    of_survey = pd.Series(in_survey(ids), ids)
    return fieldwork.only(~of_survey), fieldwork.only(of_survey)


def load_erased(connection: Connection) -> pd.DataFrame:
    flagged = t.interviews.c.erased_flagged
    query = select(t.interviews, flagged.label("flagged")).where(flagged.is_not(None))
    found = frames.fetch(connection, query, {"interview": "str"} | ERASED_FIELDS)
    return found.set_index("interview").sort_index()


def load_forgotten(connection: Connection) -> list[str]:
    return sorted(connection.scalars(select(t.forgotten.c.interview)))


def load_corrections(connection: Connection) -> pd.DataFrame:
    query = select(t.corrections, t.imports.c.file).join(t.imports).order_by(t.corrections.c.id)
    text = dict.fromkeys(("interview", "task", "field", "old", "new", "file"), "str")
    return frames.fetch(connection, query, text | {"slot": "Int64", "import_id": "int64"})


def load_skipped(connection: Connection) -> pd.DataFrame:
    text = dict.fromkeys(("interview", "task", "problem"), "str")
    found = frames.fetch(connection, select(t.skipped), text)
    return found.sort_values("interview", ignore_index=True)


def load_sources(connection: Connection, interview: str) -> pd.DataFrame:
    query = select(t.imports, t.sources.c.row).join(t.sources)
    query = query.where(t.sources.c.interview == interview).order_by(t.imports.c.id)
    columns = {
        "number": "int64",
        "file": "str",
        "row": "int64",
        "imported": MOMENT,
        "sha256": "str",
    }
    return frames.fetch(connection, query, columns).rename(columns={"number": "import"})


def erase(
    connection: Connection, interview: str, flagged: str | None, decisions: list[int]
) -> None:
    """Deletes all but the interview's id. A complete interview, which is one with a `flagged`, also
    keeps what gives it its place in a block. `decisions` are the numbers of those about it."""
    placing = (t.interviews, t.review_interviews, t.reported_members, t.sources) if flagged else ()
    for table in reversed(t.metadata.sorted_tables):
        if "interview" in table.columns and table not in placing:
            connection.execute(table.delete().where(table.c.interview == interview))
    connection.execute(t.forgotten.insert().values(interview=interview))

    cleared = dict.fromkeys(INTERVIEW_FIELDS.keys() - ERASED_FIELDS.keys())
    own = t.interviews.update().where(t.interviews.c.interview == interview)
    connection.execute(own.values(**cleared, erased_flagged=flagged))
    said = t.review_interviews  # The reason for an exclusion reveals something of the answers.
    connection.execute(said.update().where(said.c.interview == interview).values(excluded=None))
    # Its first import stays on record, so that taking that import back also removes its place in a
    # block.
    own_sources = t.sources.c.interview == interview
    first = connection.scalar(select(func.min(t.sources.c.import_id)).where(own_sources))
    connection.execute(t.sources.delete().where(own_sources, t.sources.c.import_id != first))

    # The reasons of its decisions are erased too, since they may describe the respondent. This is
    # the only edit that the log allows.
    log = t.decisions.c
    undone = (log.kind == kinds.UNDO.name) & log.subject.in_([str(n) for n in decisions])
    about_it = log.number.in_(decisions) | undone
    connection.execute(t.decisions.update().where(about_it).values(reason=ERASED))
