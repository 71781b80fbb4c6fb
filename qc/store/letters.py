"""The letters that were written, and each time that one was drafted or sent."""

from collections.abc import Iterable
from dataclasses import asdict, replace

from sqlalchemy import Connection, select

from qc.domain.mail import LetterBasis, Mailing, WrittenLetter
from qc.store import tables as t


def save_letters(connection: Connection, letters: Iterable[WrittenLetter]) -> None:
    if rows := [asdict(letter) for letter in letters]:
        connection.execute(t.letters.insert(), rows)


def load_letters(connection: Connection, review: str) -> list[WrittenLetter]:
    """Every edition of the letters of the review with this token, the earliest first."""
    query = select(t.letters).where(t.letters.c.review == review).order_by(t.letters.c.edition)
    return [
        replace(WrittenLetter(**row), basis=row["basis"] and LetterBasis(**row["basis"]))
        for row in connection.execute(query).mappings()
    ]


def load_mailings(connection: Connection, number: int) -> list[Mailing]:
    """Those of the round with this number, however often it was redone."""
    tokens = select(t.reviews.c.token).where(t.reviews.c.number == number)
    query = select(t.mailings).where(t.mailings.c.review.in_(tokens)).order_by(t.mailings.c.begun)
    return [Mailing(**row) for row in connection.execute(query).mappings()]


def load_all_mailings(connection: Connection) -> list[Mailing]:
    query = select(t.mailings).order_by(t.mailings.c.message)
    return [Mailing(**row) for row in connection.execute(query).mappings()]


def save_mailing(connection: Connection, mailing: Mailing) -> None:
    remove_mailing(connection, mailing)
    connection.execute(t.mailings.insert().values(asdict(mailing)))


def remove_mailing(connection: Connection, mailing: Mailing) -> None:
    connection.execute(t.mailings.delete().where(t.mailings.c.message == mailing.message))
