"""The annex's figures: plain counts, means and standard deviations by interviewer, as study teams
are used to seeing them. Nothing here is adjusted or tested.

Each table has a row for each interviewer, and a last one, labelled `TEAM`, for them all.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from qc.analysis import effort
from qc.analysis.indicators import INDICATORS, Evidence
from qc.domain.fieldwork import Fieldwork, in_natural_order
from qc.domain.states import FULL_HEALTH
from qc.domain.verdicts import Flagged, Outcome
from qc.sampling.composition import age_groups, spelt_alike

TEAM = ""
"""No interviewer has this id."""
_SEVERITY_BANDS = 3


@dataclass(frozen=True, eq=False)
class Descriptives:
    evidence: Evidence
    judged: pd.DataFrame
    """The same interviews, with each rule's outcome."""
    efforts: pd.DataFrame
    """As `effort.effort` gives them."""
    respondents: pd.DataFrame

    @cached_property
    def effort(self) -> dict[str, pd.DataFrame]:
        """By measure: n, mean, sd and median. A measure that the export lacks is left out."""
        fieldwork, interviews = self._fieldwork, self._fieldwork.interviews
        of_interviews = {
            # No interview takes no time, so a 0 is a timer that failed.
            "interview_seconds": interviews["interview_seconds"].replace(0, np.nan),
            "feedback_seconds": interviews["feedback_seconds"],
            **{name: self.efforts[name] for name in self.efforts.columns if "wheelchair" in name},
            "ctto_total_seconds": effort.totals(fieldwork, fieldwork.ctto[["seconds"]])["seconds"],
        }
        tables = {name: self._described(figures) for name, figures in of_interviews.items()}
        for name, figures in effort.by_screen(fieldwork.ctto, "ctto").items():
            # Most tasks never reach the lead-time screen, and their zeros would hide the others.
            shown = figures[figures > 0] if "lead_time" in str(name) else figures
            tables[str(name)] = self._described(shown, fieldwork.ctto)
        tables["dce_seconds"] = self._described(fieldwork.dce["seconds"], fieldwork.dce)
        return {name: table for name, table in tables.items() if table["n"].any()}

    def flags(self, rules: list[str]) -> dict[str, pd.DataFrame]:
        """By rule, and under `flagged` for any rule: the interviews that could be checked (`n`),
        and the `count` and `share` of them that are flagged."""
        outcomes = {rule: self.judged[rule] for rule in rules}
        found = {
            name: (own == Outcome.FLAG)[own != Outcome.UNKNOWN] for name, own in outcomes.items()
        }
        flagged = self.judged["flagged"]
        found["flagged"] = (flagged == Flagged.YES)[flagged != Flagged.UNKNOWN]
        return {name: self._counted(holds) for name, holds in found.items() if len(holds)}

    def shares(self, names: list[str]) -> dict[str, pd.DataFrame]:
        """Likewise, for those of these indicators that the export has the data for."""
        observed, tasks = self.evidence.observed, self._fieldwork.ctto
        return {
            name: self._counted(observed[name], None if INDICATORS[name].per_interview else tasks)
            for name in names
            if len(observed[name])
        }

    @cached_property
    def by_severity(self) -> pd.DataFrame:
        """The team's values, with a row for each severity."""
        return _figures(self._values.groupby(self._fieldwork.ctto["severity"]))

    @cached_property
    def by_severity_band(self) -> dict[tuple[int, int], pd.DataFrame]:
        """By the lowest and highest severity: the mild states, the worst, and thirds between."""
        tasks, instrument = self._fieldwork.ctto, self._fieldwork.instrument
        mild, worst = instrument.mild_severity, instrument.digits * instrument.levels
        between = np.array_split(np.arange(mild + 1, worst), _SEVERITY_BANDS)
        bands = [
            (mild, mild),
            *((int(b[0]), int(b[-1])) for b in between if len(b)),
            (worst, worst),
        ]
        values = {band: self._values[tasks["severity"].between(*band)] for band in bands}
        return {band: self._described(own, tasks) for band, own in values.items() if len(own)}

    @cached_property
    def ages(self) -> pd.DataFrame:
        return self._described(self.respondents["age"])

    @cached_property
    def groups(self) -> dict[str, pd.DataFrame]:
        """For the age group, the sex, the region and each trait that is known of anybody: a column
        of counts for each group, and one labelled "" for the respondents of whom it is not."""
        age_group = age_groups(self.respondents["age"])
        labels = list(age_group.cat.categories)
        tables = {}
        for name, answers in {"age_group": age_group, **dict(self.respondents.items())}.items():
            if name != "age" and answers.notna().any():
                spelt = spelt_alike(answers.astype("str"))
                order = labels if name == "age_group" else in_natural_order(spelt.dropna())
                counts = pd.crosstab(self._owners(spelt, None), spelt.fillna(""))
                counts = counts.loc[self._team, [g for g in (*order, "") if g in counts]]
                tables[str(name)] = pd.concat([counts, counts.sum().to_frame(TEAM).T])
        return tables

    @property
    def _fieldwork(self) -> Fieldwork:
        return self.evidence.fieldwork

    @cached_property
    def _values(self) -> pd.Series:
        return self.evidence.value / FULL_HEALTH

    @cached_property
    def _team(self) -> list[str]:
        return in_natural_order(self._fieldwork.interviews["interviewer"])

    def _owners(self, figures: pd.Series, tasks: pd.DataFrame | None) -> pd.Series:
        """The interviewer behind each figure, which is about an interview or one of these tasks."""
        ids = figures.index.to_series() if tasks is None else tasks.loc[figures.index, "interview"]
        return ids.map(self._fieldwork.interviews["interviewer"])

    def _described(self, figures: pd.Series, tasks: pd.DataFrame | None = None) -> pd.DataFrame:
        figures = figures.astype(float)
        each = _figures(figures.groupby(self._owners(figures, tasks)))
        team = _figures(figures.groupby(pd.Series(TEAM, figures.index)))
        table = pd.concat([each, team]).reindex([*self._team, TEAM])
        return table.assign(n=table["n"].fillna(0).astype(int))

    def _counted(self, holds: pd.Series, tasks: pd.DataFrame | None = None) -> pd.DataFrame:
        table = self._described(holds, tasks)
        return table[["n"]].assign(count=(table["n"] * table["mean"]).round(), share=table["mean"])


def _figures(groups: "SeriesGroupBy[float, Any]") -> pd.DataFrame:
    return pd.DataFrame(groups.agg(n="count", mean="mean", sd="std", median="median"))
