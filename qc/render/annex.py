"""Gathers what the annex's template shows."""

from typing import Any

import pandas as pd

from qc.analysis.descriptives import TEAM
from qc.analysis.indicators import INDICATORS, SPIKES
from qc.assessment import Assessment
from qc.protocol.rules import RULES, rules_on
from qc.wording import annex as words
from qc.wording.formats import capitalised
from qc.wording.weights import trait_name

Columns = list[tuple[str, pd.Series]]
"""Each with its heading, and a figure for each interviewer."""
Table = dict[str, Columns]
"""Sets of columns side by side, each under a heading."""

_MOST_COLUMNS = 10


def annex_context(assessment: Assessment) -> dict[str, Any]:
    if assessment.field.interviews.empty:
        return {"headlines": None, "team": []}
    figures, instrument = assessment.descriptives, assessment.settings.instrument
    effort = {
        title: _table(figures.effort, headings, "n", "mean", "sd", "median")
        for title, headings in words.EFFORT_TABLES.items()
    }
    flags = figures.flags(rules_on(assessment.settings.protocol))
    rules = {name: rule.title for name, rule in RULES.items()} | {"flagged": "Any rule"}
    spikes = {name: INDICATORS[name].heading for name in SPIKES}
    patterns = figures.shares(list(words.PATTERNS))
    bands = {band: words.severity_band(*band, instrument) for band in figures.by_severity_band}
    ages = {"age": figures.ages} if figures.ages["n"].any() else {}
    return {
        "TEAM": TEAM,
        "team": list(figures.ages.index),
        "headlines": words.headlines(assessment),
        "lacking": words.lacking(assessment),
        "effort": {title: table for title, table in effort.items() if table},
        "flags": _table(flags, rules, "n", "count", "share"),
        "spikes": _table(figures.shares(SPIKES), spikes, "count", "share"),
        "patterns": _table(patterns, words.PATTERNS, "n", "count", "share"),
        "by_severity": figures.by_severity,
        "bands": _table(figures.by_severity_band, bands, "n", "mean", "sd"),
        "ages": _table(ages, {"age": "Age in years"}, "n", "mean", "sd", "median"),
        "groups": _side_by_side(figures.groups),
    }


def _table(figures: dict[Any, pd.DataFrame], headings: dict[Any, str], *columns: str) -> Table:
    """Of those headings that there are figures for."""
    return {
        heading: [(column, figures[name][column]) for column in columns]
        for name, heading in headings.items()
        if name in figures
    }


def _side_by_side(groups: dict[str, pd.DataFrame]) -> list[Table]:
    """As many traits in each table as fit across the page."""
    tables: list[Table] = []
    for trait, counts in groups.items():
        columns = _fitted(counts)
        if not tables or len(columns) + sum(map(len, tables[-1].values())) > _MOST_COLUMNS:
            tables.append({})
        tables[-1][capitalised(trait_name(trait))] = columns
    return tables


def _fitted(counts: pd.DataFrame) -> Columns:
    """Where a trait's groups would not fit across the page, the smallest share one column."""
    known = counts.drop(columns="", errors="ignore")
    shown = known.columns
    if len(shown) >= _MOST_COLUMNS:
        shown = shown[shown.isin(known.iloc[-1].nlargest(_MOST_COLUMNS - 2).index)]
    columns = [(str(group), known[group]) for group in shown]
    if len(rest := known.columns.difference(shown)):
        columns.append((f"{len(rest):,} others", known[rest].sum(axis=1)))
    return [*columns, ("Not recorded", counts[""])] if "" in counts else columns
