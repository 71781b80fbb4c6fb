"""The record of letters that were handed to a mail server."""

from dataclasses import asdict

from sqlalchemy import Connection, select

from qc.domain.mail import Mailing
from qc.store import tables as t


def load_mailings(connection: Connection, number: int | None = None) -> list[Mailing]:
    """All, or those of one round, however often it was redone."""
    query = select(t.mailings).order_by(t.mailings.c.begun)
    if number is not None:
        tokens = select(t.reviews.c.token).where(t.reviews.c.number == number)
        query = query.where(t.mailings.c.review.in_(tokens))
    return [Mailing(**row) for row in connection.execute(query).mappings()]


def save_mailing(connection: Connection, mailing: Mailing) -> None:
    remove_mailing(connection, mailing)
    connection.execute(t.mailings.insert().values(asdict(mailing)))


def remove_mailing(connection: Connection, mailing: Mailing) -> None:
    connection.execute(t.mailings.delete().where(t.mailings.c.message == mailing.message))
