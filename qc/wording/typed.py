"""The ids and dates that users type: what they mean, or why they are refused."""

import datetime as dt
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from qc.domain.remedies import Option
from qc.domain.roster import Roster
from qc.domain.survey_ids import is_survey_key, own_id, survey_key
from qc.errors import QcError, nearest
from qc.wording.commands import spelt_out

if TYPE_CHECKING:
    import pandas as pd


def meant_by(typed: str, names: Iterable[str]) -> str | None:
    """The name that was typed, either as it is or as `spelt_out` has it."""
    if typed in (candidates := set(names)):
        return typed
    return min((name for name in candidates if spelt_out(name) == typed), default=None)


def known(typed: str, names: Iterable[str], what: str, forgotten: Collection[str] = ()) -> str:
    """As `meant_by`, but refuses a name that the study lacks. Go on with the result, and never
    with what was typed."""
    names = list(names)
    if (name := meant_by(typed, names)) is None:
        raise unknown(typed, names, what, forgotten)
    return name


def known_interviewer(typed: str, team: Iterable[str], roster: Roster) -> str:
    """As `known`, and it also takes another login of theirs that the roster lists."""
    team = list(team)
    login = meant_by(typed, [*team, *roster.aliases]) or typed
    return known(roster.resolve(login), team, "interviewer")


def unknown(typed: str, names: Iterable[str], what: str, forgotten: Collection[str]) -> QcError:
    if erased := meant_by(typed, forgotten):
        return QcError(f"Interview “{erased}” was erased because consent was withdrawn.")
    return QcError(f"The study has no {what} “{typed}”.{nearest(typed, sorted(set(names)))}")


def known_respondent(typed: str, stored: Collection[str], forgotten: Collection[str]) -> str:
    """As `known`, for the id of a survey respondent. It takes and returns keys."""
    ids = [own_id(key) for key in stored if is_survey_key(key)]
    if (name := meant_by(typed, ids)) is not None:
        return survey_key(name)
    if erased := meant_by(typed, [own_id(key) for key in forgotten if is_survey_key(key)]):
        raise QcError(f"Survey respondent “{erased}” was erased because consent was withdrawn.")
    raise unknown(typed, ids, "survey respondent", forgotten)


def refuse_a_survey_id(typed: str, stored: Collection[str]) -> None:
    """For an id that no interview has."""
    if meant_by(typed, [own_id(key) for key in stored if is_survey_key(key)]):
        raise QcError(
            f"The study has no interview “{typed}”, but its DCE survey has that respondent. If you "
            "mean them, say that the id is a survey respondent’s.",
            Option("Look in the survey", "survey"),
        )


def refuse_if_skipped(key: str, skipped: "pd.DataFrame") -> None:
    """For one that is not stored."""
    if problems := list(skipped.loc[skipped["interview"] == key, "problem"]):
        noun = "Survey respondent" if is_survey_key(key) else "Interview"
        raise QcError(
            f"{noun} “{own_id(key)}” was left out until it is mended, and is not stored. "
            f"{problems[0]}"
        )


def typed_date(typed: dt.date | str) -> dt.date:
    try:
        date = dt.date.fromisoformat(typed) if isinstance(typed, str) else typed
    except ValueError:
        raise QcError(f"“{typed}” is not a date. Write it as 2026-01-31.") from None
    if not 1990 <= date.year < 2200:
        raise QcError(f"{date} is no date for a valuation study. Check the year.")
    return dt.date(date.year, date.month, date.day)
