"""Ids that are not what they seem: interviews that return under new ones, and interviewers who are
nobody or somebody else."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import numpy.typing as npt
import pandas as pd

from qc.domain.messages import Message
from qc.domain.remedies import ADD_A_LOGIN, MappingEntry
from qc.errors import QcError
from qc.intake.parsing.batch import Batch
from qc.intake.parsing.missing_values import is_blank, is_placeholder
from qc.intake.second_look.study import StudyChange
from qc.intake.second_look.suspicion import Suspicion
from qc.wording.formats import counted, listed

NOBODY, ALIKE, RENUMBERED = (f"{how} interviewer" for how in ("nobody", "alike", "renumbered"))
_SLIPS = "differ only in case, spacing, leading zeros or an O for a 0"
_MOST_GROUPS = 5


def look_alikes(known: Iterable[str], arriving: Iterable[str]) -> list[list[str]]:
    """Groups of ids, with a new one in each, that differ only by what looks like a typing slip."""
    known = set(known)
    if not (new := set(arriving) - known):
        return []
    alike = defaultdict(list)
    for name in sorted(new | known):
        alike[bare_id(name)].append(name)
    return [names for names in alike.values() if len(names) > 1 and not new.isdisjoint(names)]


def alike_interviews(known: Iterable[str], arriving: Iterable[str]) -> Iterator[str]:
    groups = look_alikes(known, arriving)
    for names in groups[:_MOST_GROUPS]:
        yield f"The interview ids {_quoted(names)} {_SLIPS}, and are kept as different interviews."
    if len(groups) > _MOST_GROUPS:
        yield f"The same holds for {len(groups) - _MOST_GROUPS:,} more groups of interview ids."


def look_at_interviewers(study: StudyChange, column: str) -> Iterator[Suspicion]:
    was, now = study.before.about["interviewer"], study.after.about["interviewer"]
    known, team = set(was[study.stored]), set(now)
    for name in sorted(team - known):
        # A team may be numbered from 0, or up to 99.
        in_sequence = name.isdecimal() and any(str(int(name) + n) in team for n in (-1, 1))
        # NA may be somebody's initials.
        says_nobody = is_placeholder(name) or (is_blank(name) and name.upper() != "NA")
        if says_nobody and not in_sequence:
            yield Suspicion(
                {NOBODY: now == name},
                f"{column} says “{name}”, which looks like a mark for missing and not a person",
                "Reassign the interviews, or correct the file and import it again to replace it",
                on_agenda=True,
            )
    for names in look_alikes(known & team, team):
        new = sorted(set(names) - known, key=lambda name: (now == name).sum())
        yield Suspicion(
            {ALIKE: pd.Index(now).isin(new if known.intersection(names) else new[:-1])},
            f"the ids {_quoted(names)} in {column} {_SLIPS}, and count as different people",
            Message(
                "If they are one person, give the one as another login of the other in the roster",
                ADD_A_LOGIN,
            ),
            on_agenda=True,
        )
    yield from _renumbered(known, team - known, now, column)


def _renumbered(
    known: set[str], new: set[str], now: npt.NDArray[np.generic], column: str
) -> Iterator[Suspicion]:
    """New interviewers whose ids are known ones with or without their letters: I01 and 1."""
    pairs = [
        (old, name)
        for name in sorted(new)
        for old in sorted(known)
        if old.isdecimal() != name.isdecimal() and _number(old) == _number(name) != ""
    ]
    if len(pairs) > 1:
        alike = listed((f"“{name}” for “{old}”" for old, name in pairs), most=2)
        yield Suspicion(
            {RENUMBERED: pd.Index(now).isin([name for _, name in pairs])},
            f"{column} has new ids that count as other people, but look like known ones: {alike}",
            Message(
                "If they are the same people, give the new ids as their other logins in the roster",
                ADD_A_LOGIN,
            ),
            on_agenda=True,
        )


def _number(name: str) -> str:
    return re.sub(r"\D", "", name).lstrip("0")


def check_returning(study: StudyChange, batch: Batch, column: str) -> Iterator[str]:
    """Refuses interviews that the study, or another of the files, has under other ids. Where there
    are too few to be sure, warns.

    Copies within one file, and copies with a start of their own, are for the review to show.
    """
    if any(layout.table.read.repeated_interviews for layout in batch.layouts):
        return
    if not (twins := _twins(study)):
        return
    files = batch.sources.groupby("interview")["file"].agg(frozenset).to_dict()
    started, timed = study.after.started, study.after.has_time_of_day
    twins = [
        (a, b) for a, b in twins if not files.get(study.ids[a], frozenset()) & files[study.ids[b]]
    ]
    # A spreadsheet drops the seconds, and sometimes the whole time of day. Another time zone moves
    # all starts alike.
    minutes = started.astype("datetime64[m]").astype(np.int64)
    moves = Counter(minutes[b] - minutes[a] for a, b in twins if timed[a] and timed[b])
    same = {0, *(move for move, count in moves.items() if count >= 3 and abs(move) <= 14 * 60)}
    sure: list[tuple[str, str]] = []
    likely: list[tuple[str, str]] = []
    for old, new in twins:
        names, days = (study.ids[old], study.ids[new]), study.after.days[[old, new]]
        if timed[old] and timed[new]:
            sure += [names] if minutes[new] - minutes[old] in same else []
        elif days[0] == days[1] or np.isnat(days).any():
            (sure if bare_id(names[0]) == bare_id(names[1]) else likely).append(names)
    others = study.stored.sum() or len(study.ids) / 2
    if 2 * len(sure + likely) >= min(others, (~study.stored).sum()):
        sure += likely
    if not sure:
        return
    examples = listed((f"“{old}” is now “{new}”" for old, new in sure), most=2)
    seen = (
        f"In {column}, {counted(len(sure), 'interview comes', 'interviews come')} a second time "
        f"under another id, with the same answers: {examples}."
    )
    if len(sure) < 3:
        yield f"{seen} If it is one interview, void the copy."
        return
    raise QcError(
        f"Nothing was imported. {batch.files[-1].name}: {seen}\nExport the ids as they were; "
        "a spreadsheet drops leading zeros unless the column is text. If these really are "
        "other interviews, say so in the layout.",
        MappingEntry("read.repeated_interviews", (True,)),
    )


def _twins(study: StudyChange) -> list[tuple[int, int]]:
    """Pairs of an interview and a new one with the same answers, which no third one has."""
    after = study.after
    has_values = after.sum("ctto", "valued") >= 3
    answers = np.where(has_values, after.sum("ctto", "answers"), after.sum("dce", "answers"))
    places = np.flatnonzero(has_values | (after.sum("dce", "choice") >= 5))
    places = places[np.argsort(answers[places], kind="stable")]
    _, firsts, counts = np.unique(answers[places], return_index=True, return_counts=True)
    pairs = ((int(places[at]), int(places[at + 1])) for at in firsts[counts == 2])
    return sorted((old, new) for old, new in pairs if not study.stored[new])


def bare_id(name: str) -> str:
    """The id without what a slip or a spreadsheet may change in it."""
    bare = "".join(name.casefold().split()).removesuffix(".0")
    bare = re.sub(r"(?<=\w)o(?=\d)|(?<=\d)o", "0", bare)
    return re.sub(r"(?<!\d)0+(?=\d)", "", bare)


def _quoted(names: list[str]) -> str:
    return " and ".join(f"“{name}”" for name in names)
