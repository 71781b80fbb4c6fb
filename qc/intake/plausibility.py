"""Files that parse, but look as if they were read on the wrong scale or in the wrong unit."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from qc.domain.states import severity_of
from qc.errors import QcError
from qc.intake.layout import MAP_HINT, Layout

_MEDIAN_SECONDS = {"wheelchair": (3, 1800), "ctto": (3, 1800), "dce": (1, 900)}
_ENOUGH_TASKS = 10
_ENOUGH_INTERVIEWS = 3


def check_units(tasks: pd.DataFrame, layout: Layout) -> None:
    read, label = layout.table.read, layout.sheet.label
    if not read.rising_values and _values_rise(tasks[tasks["task"] == "ctto"]):
        other = "value" if read.scale == "disutility" else "disutility"
        raise QcError(
            f"{label}: read on the scale “{read.scale}”, the values rise with severity, so that "
            f'worse states seem better. Under [read] in a mapping set scale = "{other}", or '
            f"rising_values = true if they really do. {MAP_HINT}"
        )
    for kind, (least, most) in _MEDIAN_SECONDS.items():
        seconds = tasks.loc[tasks["task"] == kind, "seconds"].dropna()
        median = seconds.median()
        if not read.unusual_times and len(seconds) >= _ENOUGH_TASKS and not least <= median <= most:
            raise QcError(
                f"{label}: read as {read.time}, the median {kind} task took {median:,.10g} "
                'seconds. Under [read] in a mapping set time = "seconds", "milliseconds", '
                '"minutes", "days" or "m:ss", or unusual_times = true if it really did. ' + MAP_HINT
            )


def severity_correlation(states: pd.Series, values: pd.Series) -> float:
    known = states.str.isdigit().fillna(False).astype(bool) & values.notna()
    severity, values = severity_of(states[known]), values[known]
    return severity.corr(values) if min(severity.nunique(), values.nunique()) > 1 else 0.0


def _values_rise(ctto: pd.DataFrame) -> bool:
    """One muddled respondent is no wrong scale, and neither is a chance correlation."""
    correlation = severity_correlation(ctto["state"], ctto["value"])
    beyond_chance = correlation > max(0.2, 3.5 / np.sqrt(max(ctto["value"].count(), 1)))
    return beyond_chance and ctto["interview"].nunique() >= _ENOUGH_INTERVIEWS


def milder_chosen(state_a: pd.Series, state_b: pd.Series, chose_a: pd.Series) -> pd.Series:
    """For each pair of unequal severity, whether the milder state was chosen."""
    gap = severity_of(state_b) - severity_of(state_a)
    return ((gap > 0) == chose_a)[gap != 0]


def doubts_about_choices(tasks: pd.DataFrame, label: str) -> Iterator[str]:
    dce = tasks[tasks["task"] == "dce"].dropna(subset=["state", "state_b", "choice"])
    dce = dce[dce["state"].str.isdigit() & dce["state_b"].str.isdigit()]
    milder = milder_chosen(dce["state"], dce["state_b"], dce["choice"] == "A")
    if len(milder) and milder.mean() < min(0.4, 0.5 - 2 / np.sqrt(len(milder))):
        yield (
            f"{label}: the milder state was chosen in only {milder.mean():.0%} of DCE tasks. "
            "Check that A and B are not reversed under [codes.choice]."
        )


def look_alikes(
    what: str, known: Iterable[str], arriving: Iterable[str], remedy: str = ""
) -> Iterator[str]:
    """Warnings for new ids that differ from another only as slips of typing do."""
    new = set(arriving) - set(known)
    alike = defaultdict(list)
    for name in sorted(new | set(known)) if new else ():
        bare = "".join(name.casefold().split()).removesuffix(".0")
        bare = re.sub(r"(?<=\w)o(?=\d)|(?<=\d)o", "0", bare)
        alike[re.sub(r"(?<!\d)0+(?=\d)", "", bare)].append(name)
    groups = [names for names in alike.values() if len(names) > 1 and not new.isdisjoint(names)]
    for names in groups[:5]:
        yield (
            f"The {what} ids {' and '.join(f'“{name}”' for name in names)} differ only in case, "
            f"spacing, leading zeros or an O for a 0, and are kept as different {what}s.{remedy}"
        )
    if len(groups) > 5:
        yield f"The same holds for {len(groups) - 5:,} more groups of {what} ids."
