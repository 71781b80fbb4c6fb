"""The decision log and the recorded reviews."""

import datetime as dt
from dataclasses import asdict, fields, replace

import pandas as pd
from sqlalchemy import Connection, Table, func, select

from qc.domain.columns import MOMENT
from qc.domain.decisions import Decision, Kind
from qc.domain.instrument import Instrument
from qc.domain.records import Facts, Review, Verdicts
from qc.store import frames
from qc.store import tables as t
from qc.store.interviews import load_corrections, load_fieldwork, load_rejections

_STANDS = t.reviews.c.superseded.is_(None)
_VERDICTS: dict[str, tuple[Table, dict[str, str]]] = {
    "interviews": (
        t.review_interviews,
        {"interview": "str", "block": "Int64", "flagged": "str", "excluded": "str"},
    ),
    "blocks": (
        t.review_blocks,
        {
            "interviewer": "str",
            "block": "int64",
            "interviews": "int64",
            "flagged": "int64",
            "verdict": "str",
        },
    ),
    "interviewers": (
        t.review_interviewers,
        {"interviewer": "str", "status": "str", "strikes": "int64"},
    ),
    "actions": (t.review_actions, {"interviewer": "str", "kind": "str", "since": MOMENT}),
}


def load_facts(
    connection: Connection, instrument: Instrument, reviews: list[Review] | None = None
) -> Facts:
    """All that is stored, as seen from after these reviews (by default, after all of them)."""
    reviews = load_reviews(connection) if reviews is None else reviews
    last_import = select(func.max(t.imports.c.id)).where(t.imports.c.changed_store)
    return Facts(
        fieldwork=load_fieldwork(connection, instrument, len(reviews)),
        log=load_log(connection, reviews),
        reviews=reviews,
        said=load_verdicts(connection, reviews[-1].number) if reviews else None,
        corrections=load_corrections(connection),
        rejections=load_rejections(connection),
        forgotten=sorted(connection.scalars(select(t.forgotten.c.interview))),
        last_import=connection.scalar(last_import) or 0,
    )


def save_decision(connection: Connection, decision: Decision) -> Decision:
    numbered = replace(decision, number=frames.next_number(connection, t.decisions))
    values = {name: getattr(numbered, name) for name in t.decisions.columns.keys()}  # noqa: SIM118
    connection.execute(t.decisions.insert().values(values))
    return numbered


def load_log(connection: Connection, reviews: list[Review]) -> list[Decision]:
    log = []
    for row in connection.execute(select(t.decisions).order_by(t.decisions.c.number)).mappings():
        entry = Decision(**{**row, "kind": Kind(row["kind"])})
        saw_it = (
            review.number
            for review in reviews
            if review.last_decision >= entry.number and review.date >= (entry.on or review.date)
        )
        log.append(replace(entry, first_review=next(saw_it, None)))
    return log


def save_review(connection: Connection, review: Review, said: Verdicts, now: dt.datetime) -> None:
    """Record a round. One that it redoes stays in the store, marked as superseded."""
    redone = t.reviews.update().where(_STANDS, t.reviews.c.number == review.number)
    connection.execute(redone.values(superseded=now))
    key = frames.next_number(connection, t.reviews)
    connection.execute(t.reviews.insert().values(id=key, recorded=now, **asdict(review)))
    for name, (table, _) in _VERDICTS.items():
        frames.insert(connection, table, getattr(said, name).assign(review=key))


def load_reviews(connection: Connection) -> list[Review]:
    columns = [t.reviews.c[field.name] for field in fields(Review)]
    query = select(*columns).where(_STANDS).order_by(t.reviews.c.number)
    return [Review(*row) for row in connection.execute(query)]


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
    said, own = t.review_interviews, t.review_interviews.c.review == t.reviews.c.id
    counts = {"interviews": [own], "valid": [own, said.c.excluded.is_(None)]}
    columns = [select(func.count()).where(*rows).label(name) for name, rows in counts.items()]
    dtypes = {"number": "int64", "date": MOMENT, "interviews": "int64", "valid": "int64"}
    dtypes |= {"version": "str", "recorded": MOMENT, "superseded": MOMENT}
    return frames.fetch(connection, select(t.reviews, *columns).order_by(t.reviews.c.id), dtypes)


def load_verdicts(connection: Connection, number: int) -> Verdicts:
    def said(table: Table, dtypes: dict[str, str]) -> pd.DataFrame:
        query = select(table).join(t.reviews).where(_STANDS, t.reviews.c.number == number)
        # Sorted here, since each database has its own idea of alphabetical order.
        found = frames.fetch(connection, query, dtypes)
        return found.sort_values(list(dtypes)[:2], ignore_index=True)

    return Verdicts(**{name: said(*stored) for name, stored in _VERDICTS.items()})
