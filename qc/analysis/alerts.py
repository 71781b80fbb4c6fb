"""Which interviewers differ from their team, or drift away from it, by more than chance and by
enough to matter."""

from collections.abc import Hashable, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from qc.analysis import chance
from qc.analysis.adjustment import Scores
from qc.analysis.chance import Pool, totals
from qc.analysis.indicators import INDICATORS, Evidence, unadjusted
from qc.analysis.team_comparison import RECENT, groups_of, screen
from qc.domain.decisions import Decision
from qc.domain.fieldwork import Fieldwork, conform, in_natural_order
from qc.domain.settings import Variation
from qc.domain.states import FULL_HEALTH, SCALE, Array

_SHARE_FOR_DRIFT = 1 / 16
_RELAPSE = 2.7
"""The log likelihood ratio that chance gives once in a hundred times, on an indicator that was
named beforehand."""

_KEY = ["interviewer", "indicator"]
_FIGURES = ["adjusted", "low", "high", "team", "lower_limit", "upper_limit"]
_COLUMNS = {
    "interviewer": "str",
    "indicator": "str",
    "value": "float64",
    "alert": "str",
    "interviews": "Int64",
    **dict.fromkeys(_FIGURES, "float64"),
    "latest": "Int64",
    "latest_adjusted": "float64",
    "confounded_with": "str",
    "checked": "bool",
    "established": "str",
    "by_rank": "boolean",
    "drift": "float64",
    "shift": "float64",
}
_YES_NO = {True: "yes", False: "no"}

_WATCHED = [name for name, indicator in INDICATORS.items() if indicator.steering] + ["mean_value"]
_FEWEST_SCORES = 5


def compare(evidence: Evidence, scores: Scores, checks: Sequence[Decision]) -> pd.DataFrame:
    """One row per interviewer and indicator. `latest` is set where only a recent change alerts."""
    interviews = _as_reviewed(evidence.fieldwork.interviews).sort_values(
        "interviewer", kind="stable"
    )
    team = in_natural_order(interviews["interviewer"])
    table = pd.DataFrame(index=pd.MultiIndex.from_product([team, INDICATORS], names=_KEY))
    if team:
        scores = Scores(scores.adjusted.loc[interviews.index], scores.ranked.loc[interviews.index])
        table["value"] = unadjusted(evidence, interviews["interviewer"]).stack()
        table = table.join(_test(interviews, scores, evidence.settings))
    table = conform(table.reset_index().assign(checked=False), _COLUMNS)
    table["confounded_with"] = table["interviewer"].map(_confounding(interviews)).astype("str")
    alerts = table[table["alert"] == "yes"]
    settled = _settled(
        alerts, checks, interviews["interviewer"], scores.adjusted, evidence.settings
    )
    table["checked"] = table.index.isin(settled)
    table["shift"] = _shifts(alerts, interviews["interviewer"], evidence.fieldwork)
    return _on_own_scales(table)


def _as_reviewed(interviews: pd.DataFrame) -> pd.DataFrame:
    """Sorted by first review and then by start. The stable sort leaves ties in the natural order of
    ids."""
    return interviews.sort_values(["first_review", "started"], kind="stable", na_position="last")


def _test(interviews: pd.DataFrame, scores: Scores, settings: Variation) -> pd.DataFrame:
    groups, rate = groups_of(interviews, settings), settings.false_alert_rate
    team = interviews["interviewer"].nunique()
    if not (
        screened := list(screen(scores, groups, team, settings, rate * (1 - _SHARE_FOR_DRIFT)))
    ):
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([[], []], names=_KEY))
    tested = pd.concat(screened).set_index(_KEY)
    records = groups[(groups["latest"] == 0) & groups["dated"]]
    drifts = find_drift(scores.adjusted, records, settings, rate * _SHARE_FOR_DRIFT).set_index(_KEY)

    # Report the figures of the whole record. Add those of the latest interviews where only they
    # give an alert.
    whole = tested[tested["latest"] == 0].drop(columns="latest")
    recent = tested[(tested["latest"] > 0) & (tested["excess"] > 0)].sort_values("excess")
    parts = pd.concat([drifts, recent.assign(latest_adjusted=recent["adjusted"])])
    parts = parts.groupby(level=_KEY).agg(
        {"latest": "last", "latest_adjusted": "last", "established": "any"}
    )
    alone = parts.reindex(whole.index[whole["excess"] <= 0])
    whole = whole.assign(
        latest=alone["latest"], latest_adjusted=alone["latest_adjusted"], drift=drifts.get("drift")
    )
    established = whole["established"] | parts["established"].reindex(whole.index, fill_value=False)
    alert = (whole["excess"] > 0) | whole["latest"].notna()
    return whole.assign(alert=alert.map(_YES_NO), established=established.map(_YES_NO))


def _settled(
    alerts: pd.DataFrame,
    checks: Sequence[Decision],
    owners: pd.Series,
    scores: pd.DataFrame,
    settings: Variation,
) -> list[Hashable]:
    """The alerts that were checked, and that later interviews have not shown again."""
    seen = {(check.subject, check.options["indicator"]): check.interviews or 0 for check in checks}
    quiet = []
    for row, alert in alerts.to_dict("index").items():
        if (key := (alert["interviewer"], alert["indicator"])) not in seen:
            continue
        column = scores[alert["indicator"]]
        since = column[owners == alert["interviewer"]].iloc[seen[key] :]
        gap = alert["latest_adjusted" if alert["latest"] else "adjusted"] - alert["team"]
        # The alert returns only if later interviews keep over half of the gap, so that an
        # interviewer who has mostly changed is left in peace.
        goes_on = (since.mean() - alert["team"]) * np.sign(gap) > abs(gap) / 2
        rest = column[owners != alert["interviewer"]]
        relapsed = any(_stands_out(since.tail(latest), rest, gap) for latest in RECENT)
        if len(since) < settings.min_interviews or not (goes_on or relapsed):
            quiet.append(row)
    return quiet


def _stands_out(latest: pd.Series, rest: pd.Series, gap: float) -> bool:
    if not latest.count() or (latest.mean() - rest.mean()) * gap <= 0:
        return False
    pool = Pool(pd.concat([latest, rest]).dropna().to_numpy())
    return bool(pool.surprise(np.array(latest.mean()), np.array(latest.count())) > _RELAPSE)


def _shifts(alerts: pd.DataFrame, owners: pd.Series, fieldwork: Fieldwork) -> pd.Series:
    """How far the values behind each alert would have to move, on average, to be distributed as
    the others' are: the earth mover's distance."""
    tasks, shifts = fieldwork.ctto, {}
    place = owners.index.get_indexer(pd.Index(tasks["interview"]))
    steps = tasks["value"].to_numpy().astype(int) + FULL_HEALTH
    everyone = np.bincount(steps, minlength=len(SCALE))
    for row, alert in alerts.to_dict("index").items():
        own = np.flatnonzero(owners == alert["interviewer"])
        first = own[-alert["latest"]] if alert["latest"] else own[0]
        counts = np.bincount(steps[(place >= first) & (place <= own[-1])], minlength=len(SCALE))
        rest = everyone - counts
        shifts[row] = (
            np.abs(np.cumsum(counts / counts.sum() - rest / rest.sum())).sum() / FULL_HEALTH
        )
    return pd.Series(shifts, dtype=float)


def _on_own_scales(table: pd.DataFrame) -> pd.DataFrame:
    columns = [*_FIGURES, "latest_adjusted"]
    figures = table[columns].to_numpy(copy=True)
    for name, indicator in INDICATORS.items():
        own = (table["indicator"] == name).to_numpy()
        figures[own] = indicator.on_own_scale(figures[own])
    table[columns] = figures
    return table


def _confounding(interviews: pd.DataFrame) -> pd.Series:
    """For each interviewer, the region, language or mode that they cannot be told apart from: one
    that covers four fifths of their work, and under a fifth of the others' work."""
    notes: dict[str, list[str]] = {}
    for field in ("region", "language", "mode"):
        counts = interviews.groupby(["interviewer", field]).size().unstack(fill_value=0)
        others = counts.sum() - counts
        own_share = counts.div(counts.sum(axis=1), axis=0)
        apart = (own_share >= 0.8) & (others.div(others.sum(axis=1), axis=0) < 0.2)
        for row, column in np.argwhere(apart.to_numpy()):
            notes.setdefault(counts.index[row], []).append(f"{field} {counts.columns[column]}")
    return pd.Series({who: " and ".join(kinds) for who, kinds in notes.items()}, dtype="str")


def find_drift(
    scores: pd.DataFrame, records: pd.DataFrame, settings: Variation, rate: float
) -> pd.DataFrame:
    """Compares the later half of each interviewer's interviews with the earlier half, and returns a
    row for each drift beyond chance.

    `records` has, for each interviewer whose interviews are dated, their `start` and `end` among
    the rows of `scores`.
    """
    records = records[records["end"] - records["start"] >= 2 * settings.min_interviews]
    starts, ends = records["start"].to_numpy(), records["end"].to_numpy()
    halves = [(starts, (starts + ends) // 2), ((starts + ends) // 2, ends)]
    tests = max(len(records), 1) * sum(sum(INDICATORS[name].sides) for name in _WATCHED)
    bar = NormalDist().inv_cdf(rate / tests) ** 2 / 2
    found = []
    for name in _WATCHED if len(records) else ():
        own = scores[name].to_numpy()
        sizes = np.array([totals((~np.isnan(own)).astype(int), *half) for half in halves])
        if not (testable := (sizes >= _FEWEST_SCORES).all(axis=0)).any():
            continue
        sizes = np.maximum(sizes, 1)
        means = np.array([totals(np.nan_to_num(own), *half) for half in halves]) / sizes
        pool = Pool(own[~np.isnan(own)])
        surprise = pool.contrast(means, sizes)
        rows = records[["interviewer"]].assign(
            indicator=name,
            drift=means[1] - means[0],
            latest=ends - halves[1][0],
            latest_adjusted=means[1],
            established=surprise > chance.boundary_for_a_part(ends - starts, rate / tests),
        )
        found.append(rows[testable & (surprise > bar) & _matters(name, means, pool.mean, settings)])
    return pd.concat(found) if found else pd.DataFrame(columns=["interviewer", "indicator"])


def _matters(name: str, means: Array, team: float, settings: Variation) -> Array:
    """Whether a drift matters: it leads away from the team, and is larger than the change that the
    whole team shows as it learns."""
    (earlier, later), (below, above) = means, INDICATORS[name].sides
    change = later - earlier
    own_change = (change - np.median(change)) * np.sign(change)
    away = np.abs(later - team) > np.abs(earlier - team)
    large = own_change >= np.maximum(np.abs(change) / 2, settings.min_difference)
    return np.asarray(np.where(change > 0, above, below) & away & large)
