"""The study's history: the decision log and the recorded reviews."""

import datetime as dt
from dataclasses import asdict, fields, replace

import pandas as pd
from sqlalchemy import Connection, Table, func, select

from qc.domain.columns import MOMENT
from qc.domain.decision_kinds import KINDS, Kind
from qc.domain.decisions import Decision, options_from_columns
from qc.domain.fieldwork import in_survey
from qc.domain.instrument import Instrument
from qc.domain.records import Facts, Reported, Review, ReviewVerdicts
from qc.errors import QcError
from qc.store import frames, reported
from qc.store import tables as t
from qc.store.imports import load_questions
from qc.store.interviews import (
    load_corrections,
    load_erased,
    load_fieldwork,
    load_forgotten,
    load_skipped,
)
from qc.store.letters import load_letters

_DECISION_FIELDS = ("number", "subject", "reason", "interviews", "last_import", "who", "recorded")
_STANDS = t.reviews.c.superseded.is_(None)
_VERDICTS: dict[str, tuple[Table, dict[str, str]]] = {
    "interviews": (
        t.review_interviews,
        {
            "interview": "str",
            "block": "Int64",
            "flagged": "str",
            "excluded": "str",
            "interviewer": "str",
            "joined": "Int64",
        },
    ),
    "blocks": (
        t.review_blocks,
        {
            "interviewer": "str",
            "block": "int64",
            "interviews": "int64",
            "flagged": "int64",
            "verdict": "str",
            "strike": "bool",
        },
    ),
    "interviewers": (
        t.review_interviewers,
        {"interviewer": "str", "status": "str", "strikes": "int64", "standing": "str"},
    ),
    "actions": (t.review_actions, {"interviewer": "str", "kind": "str", "since": MOMENT}),
    "alerts": (t.review_alerts, {"interviewer": "str", "indicator": "str"}),
}


def load_facts(
    connection: Connection, instrument: Instrument, reviews: list[Review] | None = None
) -> Facts:
    """All that is stored, as it looks to the review that follows these. By default that is the next
    review."""
    reviews = load_reviews(connection) if reviews is None else reviews
    last_import = select(func.max(t.imports.c.id)).where(t.imports.c.changed_store)
    taken_back = select(t.imports.c.number).where(t.imports.c.taken_back.is_not(None))
    said = load_verdicts(connection, reviews[-1].number) if reviews else None
    letters = load_letters(connection, reviews[-1].token) if reviews else []
    fieldwork, survey = load_fieldwork(connection, instrument, len(reviews))
    return Facts(
        fieldwork=fieldwork,
        survey=survey,
        erased=load_erased(connection),
        reported=Reported(
            reported.load_blocks(connection, len(reviews)),
            reported.load_retrainings(connection, len(reviews)),
            said.places if said else {},
        ),
        log=load_log(connection, reviews),
        reviews=reviews,
        last_verdicts=said,
        rewritten=[letter for letter in letters if letter.basis],
        corrections=load_corrections(connection),
        skipped=load_skipped(connection),
        questions=load_questions(connection),
        forgotten=load_forgotten(connection),
        last_import=connection.scalar(last_import) or 0,
        taken_back=sorted(set(connection.scalars(taken_back))),
    )


def store_stamp(connection: Connection) -> object:
    """A value that differs after any job that has changed the store."""
    decisions = connection.scalar(select(func.count()).select_from(t.decisions))
    return stamp_without_decisions(connection), decisions


def stamp_without_decisions(connection: Connection) -> object:
    imports = t.imports.c
    queries = (
        select(imports.id, imports.sha256, imports.imported, imports.taken_back),
        select(t.reviews.c.token),
        select(t.letters.c.token).distinct(),
        select(t.forgotten.c.interview),
    )
    return [set(connection.execute(query)) for query in queries]


def save_decision(connection: Connection, decision: Decision) -> None:
    values = {name: getattr(decision, name) for name in _DECISION_FIELDS}
    values |= {"kind": decision.kind.name, **decision.option_columns}
    connection.execute(t.decisions.insert().values(values))


def load_log(connection: Connection, reviews: list[Review]) -> list[Decision]:
    log = []
    for row in connection.execute(select(t.decisions).order_by(t.decisions.c.number)).mappings():
        kind, values = _kind_of(row["kind"]), {name: row[name] for name in _DECISION_FIELDS}
        entry = Decision(kind, options=options_from_columns(kind, dict(row)), **values)
        saw_it = (
            review.number
            for review in reviews
            if review.last_decision >= entry.number and entry.applies_on(review.date)
        )
        log.append(replace(entry, first_review=next(saw_it, None)))
    return log


def _kind_of(name: str) -> Kind:
    if name not in KINDS:
        raise QcError(
            f"The study holds a decision of the kind “{name}”, which this release does not know. "
            "Upgrade eqvt-qc. Nothing was changed."
        )
    return KINDS[name]


def save_review(
    connection: Connection, review: Review, said: ReviewVerdicts, fixed: Reported, now: dt.datetime
) -> None:
    """Record a round. One that it redoes stays in the store, marked as superseded."""
    redone = t.reviews.update().where(_STANDS, t.reviews.c.number == review.number)
    connection.execute(redone.values(superseded=now))
    key = frames.next_number(connection, t.reviews)
    connection.execute(t.reviews.insert().values(id=key, recorded=now, **asdict(review)))
    for name, (table, _) in _VERDICTS.items():
        frames.insert(connection, table, getattr(said, name).assign(review=key))
    reported.save_reported(connection, key, fixed.blocks, fixed.retrainings)


def load_reviews(connection: Connection) -> list[Review]:
    columns = [t.reviews.c[field.name] for field in fields(Review)]
    query = select(*columns).where(_STANDS).order_by(t.reviews.c.number)
    return [Review(*row) for row in connection.execute(query)]


def was_redone(connection: Connection, number: int) -> bool:
    query = select(t.reviews.c.id).where(~_STANDS, t.reviews.c.number == number)
    return connection.execute(query).first() is not None


def load_past(connection: Connection, interview: str) -> pd.DataFrame:
    """What each review said of one interview."""
    said = t.review_interviews
    query = select(t.reviews.c.number, t.reviews.c.date, said).join(said)
    query = query.where(_STANDS, said.c.interview == interview).order_by(t.reviews.c.number)
    dtypes = {
        "number": "int64",
        "date": MOMENT,
        "block": "Int64",
        "flagged": "str",
        "excluded": "str",
    }
    return frames.fetch(connection, query, dtypes)


def load_rounds(connection: Connection) -> pd.DataFrame:
    """Every recorded round, superseded ones too."""
    dtypes = {"number": "int64", "date": MOMENT, "interviews": "int64", "valid": "int64"}
    dtypes |= {"version": "str", "recorded": MOMENT, "superseded": MOMENT}
    return frames.fetch(connection, select(t.reviews).order_by(t.reviews.c.id), dtypes)


def load_verdicts(connection: Connection, number: int) -> ReviewVerdicts:
    def said(table: Table, dtypes: dict[str, str]) -> pd.DataFrame:
        query = select(table).join(t.reviews).where(_STANDS, t.reviews.c.number == number)
        # Sorted here, since each database has its own idea of alphabetical order.
        found = frames.fetch(connection, query, dtypes)
        if "interview" in found:  # Some may have been moved to the survey since.
            found = found[~in_survey(found["interview"])]
        return found.sort_values(list(dtypes)[:2], ignore_index=True)

    return ReviewVerdicts(**{name: said(*stored) for name, stored in _VERDICTS.items()})
