"""Which interviewers differ from their colleagues by more than chance, and by enough to matter."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qc.analysis import chance
from qc.analysis.adjustment import Scores
from qc.analysis.attribution import attribute
from qc.analysis.contrast import contrast, means_by
from qc.analysis.groups import Members, groups_of
from qc.analysis.indicators import INDICATORS, Evidence, unadjusted
from qc.analysis.peers import Peers, held_apart, peers_of
from qc.analysis.team_comparison import MIN_SCORES, screen
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from qc.domain.fieldwork import Fieldwork, conform, in_natural_order
from qc.domain.settings import Variation
from qc.domain.states import FULL_HEALTH, SCALE, Array

_SECOND_LOOK = chance.bar_for_one_review(0.01)
"""The bar for a further question about an alert, whose indicator is named beforehand."""

_KEY = ["interviewer", "indicator"]
_TESTED = ["who", "indicator"]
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
    "team_split": "str",
    "latest_team": "float64",
    "small_team": "str",
    "elsewhere": "float64",
    "part": "str",
}
_YES_NO = {True: "yes", False: "no"}


def compare(evidence: Evidence, scores: Scores, decisions: Sequence[Decision]) -> pd.DataFrame:
    """One row per interviewer and indicator. `latest` is set where only a recent change alerts."""
    if evidence.fieldwork.interviews.empty:
        return conform(pd.DataFrame(), _COLUMNS)
    settings = evidence.settings
    interviews = _as_tested(evidence.fieldwork.interviews, settings)
    owners, peers = interviews["interviewer"], peers_of(interviews, settings.min_interviews)
    scores = Scores(scores.adjusted.loc[interviews.index], scores.ranked.loc[interviews.index])
    dated = interviews["started"].notna().to_numpy()
    screened = list(screen(scores, groups_of(peers.interviewer, dated, settings), peers, settings))

    every = pd.MultiIndex.from_product([in_natural_order(owners), INDICATORS], names=_KEY)
    table = pd.DataFrame({"value": unadjusted(evidence, owners).stack()}, index=every)
    if screened:
        tested = pd.concat(screened, ignore_index=True)
        table = table.join(_one_part_each(_one_row_each(tested, peers), peers))
    table = conform(table.reset_index().assign(checked=False), _COLUMNS | {"who": "float64"})
    # Where nothing was tested, describe the first part of the interviewer's work.
    first_part = pd.Series(peers.interviewer).groupby(owners.to_numpy()).min()
    table["who"] = table["who"].fillna(table["interviewer"].map(first_part)).astype(int)
    table["confounded_with"] = table["who"].map(peers.confounded_with).astype("str")
    table["small_team"] = table["who"].map(_small_teams(peers)).astype("str")
    if len(raised := table[is_raised(table)]):
        by_who = scores.adjusted.set_index([peers.interviewer, interviews["place"]])
        settled = _settled(raised, decisions, tested, by_who, settings)
        table["checked"] = table.index.isin(settled)
        alerts = raised[raised["alert"] == "yes"]
        table["shift"] = _shifts(alerts, peers, interviews.index, evidence.fieldwork)
        table["drift"] = _drifts(alerts, peers, dated, scores.adjusted, settings)
    return _on_own_scales(table.drop(columns="who"))


def is_raised(variation: pd.DataFrame) -> pd.Series:
    """The rows that the meeting is to hear of: the alerts, and the team splits."""
    return (variation["alert"] == "yes") | (variation["team_split"] == "yes")


def _small_teams(peers: Peers) -> dict[int, str]:
    """For each interviewer who is compared with few colleagues, their ids."""
    teams = {who: peers.small_team_of(who) for who in range(len(peers.names))}
    return {who: ", ".join(in_natural_order(peers.names[few])) for who, few in teams.items() if few}


def _as_tested(interviews: pd.DataFrame, settings: Variation) -> pd.DataFrame:
    """Each interviewer's stand together, with those held `apart` last. `place` numbers them by
    first review and start; the stable sort leaves ties in the natural order of ids."""
    keys = ["interviewer", "first_review", "started"]
    interviews = interviews.sort_values(keys, kind="stable", na_position="last")
    return interviews.assign(
        place=interviews.groupby("interviewer").cumcount(),
        apart=held_apart(interviews, settings.min_interviews),
    ).sort_values(["interviewer", "apart", "place"])


def _one_row_each(tested: pd.DataFrame, peers: Peers) -> pd.DataFrame:
    """The figures of each whole record, with those of the latest interviews where only they stand
    out."""
    judged = attribute(tested, peers)
    raised = judged[judged["alert"] | judged["split"]].sort_values("excess")
    verdicts = raised.groupby(_TESTED)[["alert", "established", "split"]].any()
    on_the_whole = raised.groupby(_TESTED)["latest"].transform("min") == 0
    recent = raised[~on_the_whole].groupby(_TESTED).last()

    whole = tested[tested["latest"] == 0].set_index(_TESTED)
    whole.loc[verdicts.index, "elsewhere"] = np.nan  # What shows within the stratum comes first.
    verdicts = verdicts.reindex(whole.index, fill_value=False)
    return whole.assign(
        alert=verdicts["alert"].map(_YES_NO),
        established=verdicts["established"].map(_YES_NO),
        team_split=(verdicts["split"] | whole["elsewhere"].notna()).map(_YES_NO),
        by_rank=whole["by_rank"] & verdicts["alert"],
        latest=recent["latest"],
        latest_adjusted=recent["adjusted"],
        latest_team=recent["team"],
    )


def _one_part_each(rows: pd.DataFrame, peers: Peers) -> pd.DataFrame:
    """Of someone who works partly alone, the part with the surest alert, or else the larger."""
    rows = rows.reset_index()
    who = rows["who"].to_numpy()
    alone, alert = peers.alone[who], rows["alert"] == "yes"
    is_a_part = peers.names.duplicated(keep=False)[who]
    rows["interviewer"] = peers.names[who]
    rows["part"] = pd.Series(np.where(alone, "alone", "shared")).where(is_a_part)
    least_telling_first = np.lexsort(
        (
            np.bincount(peers.interviewer)[who],
            rows["team_split"] == "yes",
            alert,
            alert & ~alone,
            rows["established"] == "yes",
        )
    )
    return rows.iloc[least_telling_first].drop_duplicates(_KEY, keep="last").set_index(_KEY)


def own_and_team(row: dict[Hashable, Any]) -> tuple[float, float]:
    """The two figures that an alert or a split rests on."""
    if pd.notna(row["elsewhere"]):
        return row["adjusted"], row["elsewhere"]
    if row["latest"]:
        return row["latest_adjusted"], row["latest_team"]
    return row["adjusted"], row["team"]


def _settled(
    raised: pd.DataFrame,
    decisions: Sequence[Decision],
    tested: pd.DataFrame,
    scores: pd.DataFrame,
    settings: Variation,
) -> list[Hashable]:
    """The rows that were checked, and that later interviews have not shown again. `scores` is
    indexed by `who` and by the interview's place in the interviewer's whole record."""
    seen = {
        (check.kind, check.subject, name): check.interviews or 0
        for check in decisions
        if check.kind in (kinds.CHECK_ALERT, kinds.CHECK_SPLIT)
        for name in check.indicators
    }
    recent = tested[(tested["latest"] > 0) & (tested["surprise"] > _SECOND_LOOK)]
    quiet = []
    for place, row in raised.to_dict("index").items():
        who, name = row["interviewer"], row["indicator"]
        kind = kinds.CHECK_ALERT if row["alert"] == "yes" else kinds.CHECK_SPLIT
        if (kind, who, name) not in seen:
            continue
        theirs = scores[name].loc[row["who"]]
        since = theirs[theirs.index >= seen[kind, who, name]]
        own, team = own_and_team(row)
        side = np.sign(own - team)
        # The alert returns only if later interviews keep over half of the gap, so that an
        # interviewer who has mostly changed is left in peace.
        goes_on = (since.mean() - team) * side > abs(own - team) / 2
        again = recent[(recent["who"] == row["who"]) & (recent["indicator"] == name)]
        relapsed = ((again["side"] == side) & (again["latest"] <= len(since))).any()
        if len(since) < settings.min_interviews or not (goes_on or relapsed):
            quiet.append(place)
    return quiet


def _shifts(alerts: pd.DataFrame, peers: Peers, ids: pd.Index, fieldwork: Fieldwork) -> pd.Series:
    """How far the values behind each alert would have to move, on average, to be distributed as
    those of colleagues without an alert are: the earth mover's distance."""
    row = ids.get_indexer(fieldwork.interviews.index)[fieldwork.owners(fieldwork.ctto)]
    steps = fieldwork.ctto["value"].to_numpy().astype(int) + FULL_HEALTH
    alerted, shifts = peers.names.isin(alerts["interviewer"])[peers.interviewer], {}
    for place, alert in alerts.to_dict("index").items():
        who = alert["who"]
        theirs = peers.interviewer == who
        own = np.zeros(len(ids))
        own[np.flatnonzero(theirs)[-(alert["latest"] or 0) :]] = 1
        stratum = np.zeros_like(peers.stratum) if peers.alone[who] else peers.stratum
        alike = means_by(stratum, own)[stratum]
        colleagues = alike * (~alerted if alike[~alerted].any() else ~theirs)
        counts = [np.bincount(steps, each[row], len(SCALE)) for each in (own, colleagues)]
        own_shares, others = (each / max(each.sum(), 1e-12) for each in counts)
        shifts[place] = np.abs(np.cumsum(own_shares - others)).sum() / FULL_HEALTH
    return pd.Series(shifts, dtype=float)


def _drifts(
    alerts: pd.DataFrame, peers: Peers, dated: Array, scores: pd.DataFrame, settings: Variation
) -> pd.Series:
    """For each alert that is growing beyond chance, the later half of the interviewer's interviews
    less the earlier half. It describes the alert, and raises none."""
    drifts = {}
    for place, alert in alerts.to_dict("index").items():
        rows = np.flatnonzero(peers.interviewer == alert["who"])
        own = scores[alert["indicator"]].to_numpy()[rows]
        fewest_scores = min(np.isfinite(half).sum() for half in np.split(own, [len(own) // 2]))
        if len(own) < 2 * settings.min_interviews or fewest_scores < MIN_SCORES:
            continue
        later = Members.of_spans(np.array([len(own) // 2]), np.array([len(own)]))
        change = contrast(own, later, peers.stratum[rows])
        leads_away = change.gap[0] * np.subtract(*own_and_team(alert)) > 0
        if dated[rows].all() and leads_away and change.surprise()[0] > _SECOND_LOOK:
            drifts[place] = change.gap[0]
    return pd.Series(drifts, dtype=float)


def _on_own_scales(table: pd.DataFrame) -> pd.DataFrame:
    columns = [*_FIGURES, "latest_adjusted", "latest_team", "elsewhere"]
    figures = table[columns].to_numpy(copy=True)
    for name, indicator in INDICATORS.items():
        own = (table["indicator"] == name).to_numpy()
        figures[own] = indicator.on_own_scale(figures[own])
    table[columns] = figures
    return table
