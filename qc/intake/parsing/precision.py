"""How far a task's time may be off, where a file has kept it only to the minute or so."""

import numpy as np
import pandas as pd

from qc.domain.fieldwork import is_yes
from qc.domain.messages import Message
from qc.domain.remedies import MappingEntry
from qc.intake.mapping.mapping_file import Read
from qc.intake.parsing.rows import HAS
from qc.wording.formats import counted

_SECOND, _MINUTE = 1_000, 60_000
"""Times are compared in whole milliseconds."""
_ENOUGH_TIMES, _ENOUGH_DIFFERENT = 10, 3


def with_errors(tasks: pd.DataFrame, read: Read) -> pd.DataFrame:
    """Fills `seconds_error`, the most that each time may be off. A file does not show whether its
    times were rounded or truncated, so the error is just under a whole step, either way."""
    timed = tasks[tasks["seconds"].notna()]
    step = pd.Series(0.0, index=timed.index)
    if not read.exact_times:
        stamped = timed["on_the_minute"].notna()
        for rows, steps in ((timed[stamped], _stamp_steps), (timed[~stamped], _duration_steps)):
            if len(rows):
                step[rows.index] = steps(rows, read)
    error = ((step - 1) / _SECOND).where(step > _SECOND, 0.0).reindex(tasks.index)
    # A brief visit to the lead-time screen rounds to 0, which would mean that it was never entered.
    # So where times are rounded, a 0 there becomes missing.
    rounded = (error > 0) & tasks["on_the_minute"].isna()
    if not read.exact_times and read.time == "minutes":
        lead = _milliseconds(tasks["wtd_seconds"].dropna())
        rounded |= bool(np.gcd.reduce(lead.to_numpy(), initial=_MINUTE) > _SECOND)
    lead_time = tasks["wtd_seconds"].mask(rounded & (tasks["wtd_seconds"] == 0))
    unknown = lead_time.isna() & tasks["wtd_seconds"].notna()
    has_it = {HAS + "wtd_seconds": tasks[HAS + "wtd_seconds"].mask(unknown)}
    return tasks.assign(seconds_error=error, wtd_seconds=lead_time, **has_it)


def lost_precision(tasks: pd.DataFrame, label: str) -> list[str]:
    rough = tasks[tasks["seconds_error"] > 0]
    if rough.empty:
        return []
    return [
        Message(
            f"{label}: in {counted(rough['interview'].nunique(), 'interview')} the times have "
            f"lost their seconds, so each may be off by up to {rough['seconds_error'].max():.0f} "
            "s. A time rule is unknown wherever that could turn it. Export the times with their "
            "seconds, or say in the layout that they are exact.",
            MappingEntry("read.exact_times", (True,)),
        )
    ]


def _milliseconds(seconds: pd.Series) -> pd.Series:
    return (seconds.clip(upper=1e12) * _SECOND).round().astype("int64")


def _stamp_steps(rows: pd.DataFrame, read: Read) -> pd.Series:
    """The precision, in milliseconds, of each time that comes from start and end stamps. One stamp
    in sixty falls on the minute by chance, but if all of an interview's do, they lost their
    seconds."""
    on_the_minute = is_yes(rows["on_the_minute"]).groupby(rows["interview"]).transform("all")
    cut = on_the_minute | is_yes(rows["without_seconds"])
    steps = pd.Series(np.where(cut, _MINUTE, 0), index=rows.index)
    # Stamps that were kept as single-precision numbers advance by about two minutes at a time.
    common = int(np.gcd.reduce(_milliseconds(rows["seconds"]).to_numpy()))
    return steps.clip(lower=common) if common > _MINUTE and len(rows) >= _ENOUGH_TIMES else steps


def _duration_steps(rows: pd.DataFrame, read: Read) -> pd.Series:
    """The precision, in milliseconds, of each time that is given as a duration."""
    times = _milliseconds(rows["seconds"])
    steps = pd.Series(0, index=rows.index)
    if read.time in ("minutes", "days"):
        unit = _MINUTE if read.time == "minutes" else 86_400
        steps += int(np.gcd.reduce(times.to_numpy(), initial=unit))
    whole = times % _MINUTE == 0
    if whole.sum() >= _ENOUGH_TIMES:
        # Times in seconds count as rounded only if many different ones are all whole minutes.
        for group in (rows["task"], rows["interview"]):
            grouped = times.groupby(group)
            enough_times = grouped.transform("size") >= _ENOUGH_TIMES
            enough_different = grouped.transform("nunique") >= _ENOUGH_DIFFERENT
            all_whole = whole.groupby(group).transform("all")
            steps = steps.mask(enough_times & enough_different & all_whole, _MINUTE)
        if whole.all() and times.nunique() >= _ENOUGH_DIFFERENT:
            steps[:] = _MINUTE
    return steps
