"""Which interviewers differ from their team by more than chance, and by enough to matter."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qc.analysis.chance import Pool, Tests, chance_bar, totals
from qc.analysis.comparison import Comparison
from qc.analysis.indicators import INDICATORS, Evidence, unadjusted
from qc.domain.decisions import Decision
from qc.domain.fieldwork import conform, in_natural_order
from qc.domain.settings import Variation
from qc.domain.states import Array

RECENT = (10, 20)
"""The latest interviews that are also tested on their own, so that no long record hides them."""
MIN_SCORES = 3
"""Interviews to which an indicator must apply, for instance those with a negative value."""

# The false-alert rate is a budget. A handicap of log k gives a test a k-th of the usual share.
_RECENT_HANDICAP = math.log(4)
_MINOR_HANDICAP = math.log(8)
_RESOLUTION = 0.002

_KEY = ["interviewer", "indicator"]
_COLUMNS = {
    "interviewer": "str",
    "indicator": "str",
    "value": "float64",
    "alert": "str",
    "interviews": "Int64",
    **dict.fromkeys(("adjusted", "low", "high", "team", "lower_limit", "upper_limit"), "float64"),
    "latest": "Int64",
    "latest_adjusted": "float64",
    "confounded_with": "str",
}


def compare(evidence: Evidence, scores: pd.DataFrame) -> pd.DataFrame:
    """One row per interviewer and indicator. `latest` is set where only a recent change alerts."""
    interviews = evidence.fieldwork.interviews
    team = in_natural_order(interviews["interviewer"])
    table = pd.DataFrame(index=pd.MultiIndex.from_product([team, INDICATORS], names=_KEY))
    if team:
        table["value"] = unadjusted(evidence, interviews["interviewer"]).stack()
        ordered = _as_reviewed(interviews).sort_values("interviewer", kind="stable")
        table = table.join(_test(ordered, scores.loc[ordered.index], evidence.settings))
    table = table.reset_index()
    table["confounded_with"] = table["interviewer"].map(_confounding(interviews))
    return conform(table, _COLUMNS)


def settled(
    table: pd.DataFrame, checks: Sequence[Decision], scores: pd.DataFrame, evidence: Evidence
) -> pd.Series:
    """The alerts that were checked, and that enough later interviews have not shown again."""
    owners = _as_reviewed(evidence.fieldwork.interviews)["interviewer"]
    seen = {(check.subject, check.detail): check.interviews for check in checks}
    quiet = []
    for row, alert in table[table["alert"] == "yes"].to_dict("index").items():
        if (key := (alert["interviewer"], alert["indicator"])) in seen:
            since = scores.loc[owners.index[owners == key[0]][seen[key] :], key[1]]
            gap = alert["latest_adjusted" if alert["latest"] else "adjusted"] - alert["team"]
            # Half the gap, so that an interviewer who has mostly changed is left in peace.
            again = (since.mean() - alert["team"]) * np.sign(gap) > abs(gap) / 2
            if not (again and len(since) >= evidence.settings.min_interviews):
                quiet.append(row)
    return pd.Series(table.index.isin(quiet), index=table.index)


def _as_reviewed(interviews: pd.DataFrame) -> pd.DataFrame:
    """By first review, then start. The stable sort leaves ties in the natural order of ids."""
    return interviews.sort_values(["first_review", "started"], kind="stable", na_position="last")


def _test(interviews: pd.DataFrame, scores: pd.DataFrame, settings: Variation) -> pd.DataFrame:
    groups = _groups(interviews, settings)
    whole = (groups["latest"] == 0).to_numpy()
    values = np.round(scores.to_numpy() / _RESOLUTION) * _RESOLUTION
    spans = groups[["first", "start", "end"]].to_numpy()
    _, starts, ends = spans.T
    sizes = totals((~np.isnan(values)).astype(int), starts, ends)
    testable = sizes >= MIN_SCORES
    testable &= testable[whole].sum(axis=0) >= settings.min_interviewers
    columns = np.flatnonzero(testable.any(axis=0))
    if not len(columns):
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([[], []], names=_KEY))

    handicaps = _handicaps(whole, testable)
    pools = [Pool(column[~np.isnan(column)]) for column in values[:, columns].T]
    tests = Tests(starts, ends, handicaps[:, columns])
    bar = chance_bar(values[:, columns], pools, tests, settings.false_alert_rate)
    results = []
    for column in columns:
        own, name = testable[:, column], scores.columns[int(column)]
        bars, least = bar + handicaps[own, column], settings.min_difference
        comparison = Comparison(values[:, column], spans[own], bars, least)
        about = {key: groups[key].to_numpy()[own] for key in ("interviewer", "latest")}
        figures = comparison.figures(lowest=-1 if name == "mean_value" else 0)
        results.append(pd.DataFrame({**about, "indicator": name, **figures}))
    return _per_interviewer(pd.concat(results).set_index(_KEY))


def _groups(interviews: pd.DataFrame, settings: Variation) -> pd.DataFrame:
    """The spans of rows that are tested: each interviewer's all, and their latest."""
    dated = interviews["started"].notna().to_numpy()
    groups = []
    for interviewer, rows in interviews.groupby("interviewer").indices.items():
        start, end = int(rows[0]), int(rows[-1]) + 1
        if end - start >= settings.min_interviews:
            groups.append((interviewer, start, start, end, 0))
            groups += [
                (interviewer, start, end - latest, end, latest)
                for latest in RECENT
                if end - start >= latest + RECENT[0] and dated[end - latest : end].all()
            ]
    columns = {"interviewer": "str"} | dict.fromkeys(("first", "start", "end", "latest"), "int64")
    return conform(pd.DataFrame(groups, columns=list(columns)), columns)


def _handicaps(whole: Array, testable: Array) -> Array:
    by_indicator = np.array(
        [
            np.array([0 if i.low_matters else np.inf, 0]) + (0 if i.steering else _MINOR_HANDICAP)
            for i in INDICATORS.values()
        ]
    )
    handicaps = by_indicator + np.where(whole, 0, _RECENT_HANDICAP)[:, None, None]
    return np.where(testable[..., None], handicaps, np.inf)


def _per_interviewer(groups: pd.DataFrame) -> pd.DataFrame:
    """The whole record's figures, and the latest interviews' where they alone give an alert."""
    whole = groups[groups["latest"] == 0].drop(columns="latest")
    recent = groups[(groups["latest"] > 0) & (groups["excess"] > 0)].sort_values("excess")
    recent = recent.groupby(level=_KEY).last().reindex(whole.index[whole["excess"] <= 0])
    whole = whole.assign(latest=recent["latest"], latest_adjusted=recent["adjusted"])
    alert = (whole["excess"] > 0) | whole["latest"].notna()
    return whole.assign(alert=alert.map({True: "yes", False: "no"}))


def _confounding(interviews: pd.DataFrame) -> pd.Series:
    """Where four fifths of an interviewer's work is of a kind that under a fifth of the rest is."""
    notes: dict[str, list[str]] = {}
    for field in ("region", "language", "mode"):
        counts = interviews.groupby(["interviewer", field]).size().unstack(fill_value=0)
        others = counts.sum() - counts
        own_share = counts.div(counts.sum(axis=1), axis=0)
        apart = (own_share >= 0.8) & (others.div(others.sum(axis=1), axis=0) < 0.2)
        for row, column in np.argwhere(apart.to_numpy()):
            notes.setdefault(counts.index[row], []).append(f"{field} {counts.columns[column]}")
    return pd.Series({who: " and ".join(kinds) for who, kinds in notes.items()}, dtype="str")
