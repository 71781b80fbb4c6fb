"""Interviewers who are nobody, somebody else, or the whole team."""

import re
from collections.abc import Iterator

from qc.domain.messages import Message
from qc.domain.remedies import ADD_A_LOGIN, MappingEntry
from qc.domain.topics import Topic
from qc.intake.checks.comparison import A_FEW, Comparison, latest_run
from qc.intake.observations import Observation
from qc.intake.parsing.ids import look_alikes
from qc.intake.parsing.missing_values import is_blank, is_placeholder
from qc.wording.formats import listed, quoted

_MORE_THAN_A_TEAM = 15
_MORE_THAN_ONE_CAN_HOLD = 200
_A_LOGIN = re.compile(r"admin(istrator)?|default|user|interviewer|enumerator", re.IGNORECASE)
_ANOTHER_COLUMN = Message(
    "The interviewer may be in another column.", MappingEntry("columns.interviewer")
)


def look_at_interviewers(comparison: Comparison) -> Iterator[Observation]:
    """The roster vouches for those whom it lists."""
    roster, now = comparison.study.roster, comparison.interviewer
    is_stated = any("interviewer" in own.table.constants for own in comparison.batch.layouts)
    if comparison.is_survey or is_stated:
        return
    stored = set(comparison.stored.interviews["interviewer"].replace(roster.aliases))
    known = stored | set(roster.members)
    new = set(now) - known

    def question(check: str, ids: list[str], seen: str, details: str) -> Observation:
        which = now.index[now.isin(ids)].intersection(list(comparison.touched))
        columns = comparison.headers("interviewer")
        return comparison.question(Topic.IDS, check, which, columns, seen, details)

    if single := _with_one_each(comparison, new):
        seen = "nearly every interview has an interviewer of its own"
        yield question("one_each", single, seen, _ANOTHER_COLUMN)
        return
    if shared := _shared_by_the_team(comparison, new, stored):
        details = Message(
            f"All have “{shared}”, which seems not to be one person.", _ANOTHER_COLUMN
        )
        yield question("one_for_all", [shared], "the whole team seems to have one id", details)
        return
    if nobody := sorted(name for name in new if _is_nobody(name, known | new)):
        details = Message(f"The interviewer is {quoted(nobody, most=3)}. Fill in who held them.")
        yield question("nobody", nobody, "the interviewer’s id seems to mean “nobody”", details)
    by_name = {member.name.casefold(): who for who, member in roster.members.items() if member.name}
    named = [[by_name[name.casefold()], name] for name in sorted(new) if name.casefold() in by_name]
    groups = [*look_alikes(known, new), *_renumbered(stored, new), *named]
    if (
        not (groups or nobody)
        and min(len(new), len(stored)) >= A_FEW
        and new == set(now[comparison.new])
    ):
        details = Message(
            f"They are by {quoted(sorted(new), most=3)}. If those are other logins of people in "
            "the team, say so in the roster.",
            ADD_A_LOGIN,
        )
        yield question(
            "another_team", list(new), "no new interview is by a known interviewer", details
        )
    if groups:
        # Where all the spellings are new, the commonest is taken for the right one.
        counts = now.value_counts()
        ranked = [sorted(own, key=lambda n: (n in known, counts.get(n, 0))) for own in groups]
        slips = [name for own in ranked for name in own[:-1] if name in new]
        details = Message(
            f"{listed(map(quoted, groups), most=2)} would count as different people. If they are "
            "one person, give the one id as another login of the other in the roster.",
            ADD_A_LOGIN,
        )
        yield question("alike", slips, "an interviewer’s id is nearly that of another", details)


def _with_one_each(comparison: Comparison, new: set[str]) -> list[str]:
    own = comparison.interviewer[comparison.new]
    is_single = own.isin(new) & ~own.duplicated(keep=False)
    own = own[is_single] if is_single.mean() >= 0.8 else own[latest_run(is_single)]
    about = comparison.after.interviews.loc[own.index]
    is_the_respondents = ((own == own.index) | (own == about["person_id"])).all()
    # A new team may begin with a pilot each.
    are_all = len(own) == len(comparison.interviewer)
    may_be_beginning = are_all or about["phase"].isin(["pilot"]).all()
    least = A_FEW if is_the_respondents else _MORE_THAN_A_TEAM if may_be_beginning else 2 * A_FEW
    return list(own) if len(own) >= least else []


def _shared_by_the_team(comparison: Comparison, new: set[str], stored: set[str]) -> str | None:
    """A file may well come from one interviewer's tablet, so a single id is not enough."""
    now = comparison.interviewer
    if now.nunique() == 1 and len(stored) >= A_FEW:  # By a correction.
        return str(now.iloc[0])
    own = now[comparison.new]
    if own.empty or len(own := own[latest_run(own == own.iloc[-1])]) < A_FEW:
        return None
    name, after = str(own.iloc[0]), comparison.after
    started = after.interviews.loc[own.index, "started"]
    lasted = after.by_id(after.tasks["seconds"].groupby(after.owners(after.tasks)).sum())
    pause = started[started > started.dt.normalize()].diff().shift(-1).dt.total_seconds()
    too_soon = pause.between(0, lasted[pause.index].fillna(600), inclusive="neither")
    overlap = too_soon.sum() >= max(A_FEW, len(own) / 10)
    # An export of the whole team, in which nobody but the newcomer has gone on working.
    others = comparison.interviewer.reindex(comparison.batch.interviews.index).nunique() - 1
    takes_over = min(others, len(stored)) >= A_FEW and len(own) == len(comparison.new) >= 2 * others
    is_odd = takes_over or len(own) > _MORE_THAN_ONE_CAN_HOLD or _A_LOGIN.fullmatch(name)
    is_the_only_one = comparison.interviewer.nunique() == 1 and bool(stored)
    return name if (overlap and not is_the_only_one) or (name in new and is_odd) else None


def _is_nobody(name: str, team: set[str]) -> bool:
    # A team may be numbered from 0, or up to 99. And NA or X may be somebody's initials.
    in_sequence = name.isdecimal() and any(str(int(name) + step) in team for step in (-1, 1))
    may_be_real = in_sequence or name.upper() in ("NA", "X")
    return not may_be_real and (
        is_placeholder(name) or is_blank(name) or bool(_A_LOGIN.fullmatch(name))
    )


def _renumbered(stored: set[str], new: set[str]) -> list[list[str]]:
    """New ids that are known ones with or without their letters, as I01 and 1 are."""

    def number(name: str) -> str:
        return re.sub(r"\D", "", name).lstrip("0")

    return [
        [old, name]
        for name in sorted(new)
        for old in sorted(stored)
        if old.isdecimal() != name.isdecimal() and number(old) == number(name) != ""
    ]
