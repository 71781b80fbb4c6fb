"""Why an export may differ from what is stored: it is older, or was made in another time zone."""

from collections.abc import Iterator, Mapping

import pandas as pd

from qc.domain.records import EarlierImport, Facts
from qc.intake.parsing.batch import Batch
from qc.wording.formats import counted, day, duration, listed

_CELL = ["interview", "task", "slot", "field"]


def imported_before(batch: Batch, earlier: Mapping[str, EarlierImport]) -> Iterator[str]:
    """`earlier` has the imports that stand, by the digest of each of their files."""
    for file in batch.files:
        if found := earlier.get(file.sha256):
            under = "" if found.file == file.name else f", under the name {found.file}"
            when = f"import {found.number} of {day(found.on)}"
            yield f"{file.name} was imported before: {when}{under}."


def older_than_stored(batch: Batch, facts: Facts, replaced: pd.DataFrame) -> Iterator[str]:
    """`replaced` has the stored values that the files differ from."""
    cells = dict.fromkeys((*_CELL, "new"), "str") | {"slot": "Int64"}
    undone = (
        replaced[list(cells)]
        .astype(cells)
        .merge(facts.corrections.drop(columns="new").rename(columns={"old": "new"}), on=list(cells))
    )
    if len(undone):
        values = counted(len(undone.drop_duplicates(_CELL)), "value")
        yield (
            f"This export seems older than what is stored: it puts back {values} that "
            f"{listed(undone['file'].unique())} corrected."
        )
        return
    stored = facts.fieldwork.interviews
    arriving = batch.interviews.index.difference(facts.forgotten)
    if arriving.empty or not arriving.isin(stored.index).all():
        return
    own = stored.loc[arriving]
    # By its own interviewers, since each tablet may have an export of its own.
    theirs = stored.loc[stored["interviewer"].isin(own["interviewer"]), "started"]
    if len(later := theirs[theirs > own["started"].max()]):
        yield (
            f"This export seems older than what is stored: its last interview is of "
            f"{day(own['started'].max())}, and the study holds {len(later):,} more by the same "
            f"interviewers, up to {day(later.max())}."
        )


def moved_starts(replaced: pd.DataFrame) -> Iterator[str]:
    starts = replaced[(replaced["field"] == "started") & (replaced["new"] != "empty")]
    if len(starts) < 3:
        return
    old, new = (pd.to_datetime(starts[side], format="ISO8601") for side in ("old", "new"))
    moves = (new - old).dt.round("min").dt.total_seconds().value_counts()
    # Time zones differ by quarters of an hour. Summer time may split the starts over two of them.
    moves = moves[[0 < abs(move) <= 14 * 3600 and move % 900 == 0 for move in moves.index]].head(2)
    if moves.sum() >= 0.8 * len(starts):
        move = float(moves.index[0])
        by = counted(abs(move) / 3600, "hour") if move % 3600 == 0 else duration(abs(move))
        yield (
            f"In {counted(moves.iloc[0], 'interview')}, the start is now {by} "
            f"{'later' if move > 0 else 'earlier'} than what was stored, as when an export is made "
            "in another time zone. Starts should be on the interviewer's clock."
        )
