"""The study before and after an import, and the one test for a fault among its new interviews."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qc.domain.fieldwork import Fieldwork, in_natural_order, in_survey
from qc.domain.topics import Topic
from qc.intake.mapping.layout import headers_in
from qc.intake.observations import End, Observation, as_cells
from qc.intake.parsing.batch import Batch
from qc.intake.study_so_far import StudySoFar
from qc.wording.formats import listed

A_FEW = 3
"""The fewest interviews that show a fault in a file, or that show what is usual in a study."""
KIND_NAMES = {"wheelchair": "wheelchair examples", "ctto": "cTTO tasks", "dce": "DCE tasks"}
_BY_CHANCE = 1 / 1_000
_BY_CHANCE_AMONG_COLLEAGUES = 1 / 20
_RARE = 0.1


@dataclass(frozen=True, eq=False)
class Measure:
    """A figure for each interview that has what it takes to tell, in the order held."""

    fresh: pd.Series
    """Of those for which the import brings or changes it."""
    settled: pd.Series
    """Of the others, which show what is usual."""
    replaced: pd.Series
    """What the fresh ones had before."""

    def where(self, holds: Callable[[pd.Series], pd.Series]) -> "Measure":
        return Measure(holds(self.fresh), holds(self.settled), holds(self.replaced))


@dataclass(frozen=True, eq=False)
class Comparison:
    """Of the interviews, or of a separate survey's respondents."""

    batch: Batch
    study: StudySoFar
    stored: Fieldwork
    after: Fieldwork
    touched: Collection[str]
    """Those whom the import adds or changes."""

    @cached_property
    def is_survey(self) -> bool:
        return bool(in_survey(self.after.interviews.index).any())

    @cached_property
    def new(self) -> pd.Index:
        return self.in_order[~self.in_order.isin(self.stored.interviews.index)]

    @cached_property
    def in_order(self) -> pd.Index:
        return self.after.interviews["started"].sort_values(kind="stable").index

    @cached_property
    def interviewer(self) -> pd.Series:
        return self.after.interviews["interviewer"].replace(self.study.roster.aliases)

    @cached_property
    def overwritten(self) -> Fieldwork:
        """The stored interviews that the import changes, as they were."""
        return self.stored.only(self.stored.interviews.index.to_series().isin(self.touched))

    def measures(
        self, figures: Callable[[Fieldwork], pd.DataFrame], doubted_on: Topic | None = None
    ) -> dict[str, Measure]:
        """Interviews that an earlier import has asked about on this topic do not count as usual."""
        now = figures(self.after).loc[self.in_order]
        was = figures(self.overwritten) if len(self.overwritten.interviews) else now[:0]
        was, touched = was.reindex_like(now), now.index.isin(self.touched)
        asked = self.study.facts.questions
        is_usual = ~now.index.isin(asked.loc[asked["topic"] == doubted_on, "interview"])
        found = {}
        for name, figure in now.items():
            known, had = figure.notna().to_numpy(), was[name].notna().to_numpy()
            fresh = touched & known & (figure != was[name]).to_numpy()
            settled, replaced = known & ~fresh & is_usual, fresh & had & is_usual
            found[str(name)] = Measure(figure[fresh], figure[settled], was[name][replaced])
        return found

    def beyond_chance(self, odd: Measure, *, of_several: bool = False) -> pd.Index:
        """The fresh interviews that are odd, if chance would not put so many in a row: in the
        team's work, or on one interviewer's device. Otherwise none.

        With `of_several`, what one interviewer may do is no evidence. Several of them must have
        changed at once, each measured against their own other interviews.
        """
        fresh, settled = odd.fresh.astype(bool), odd.settled.astype(bool)
        if fresh.sum() < A_FEW:
            return fresh.index[:0]
        is_news = bool(fresh.all()) and len(settled) >= A_FEW and settled.mean() <= _RARE
        if self.is_survey:  # A panel may sort its export by how people answered.
            return fresh.index[fresh & is_news]
        every, owners = pd.concat([settled, fresh]), self.interviewer[fresh.index]
        has_enough = fresh.groupby(owners).transform("sum") >= A_FEW
        devices = [] if of_several else self.by_device(fresh[has_enough])
        for run in map(_longest_run, [fresh, *devices]):
            places = len(fresh) - len(run) + 1
            unlikely = is_news or places * _chance_of_all(len(run), every) < _BY_CHANCE
            if len(run) >= A_FEW and unlikely and (not of_several or self._several(run, every)):
                return fresh.index[fresh]
        return fresh.index[:0]

    def _several(self, run: pd.Index, every: pd.Series) -> bool:
        """Whether the run is still unlikely without the interviewer who speaks most for it."""
        owners = self.interviewer[every.index]
        held = self.interviewer[run].value_counts()
        chances = sorted(_chance_of_all(count, every[owners == who]) for who, count in held.items())
        return bool(np.prod(chances[1:]) < _BY_CHANCE_AMONG_COLLEAGUES)

    def by_device(self, figures: pd.Series) -> list[pd.Series]:
        """Each interviewer's own."""
        return [own for _, own in figures.groupby(self.interviewer[figures.index])]

    def by_one_of_many(self, interviews: pd.Index) -> bool:
        return self.interviewer[interviews].nunique() == 1 < self.interviewer.nunique()

    def whose(self, interviews: pd.Index) -> str:
        """A sentence that names the interviewers, unless they are all of the team."""
        team = in_natural_order(self.interviewer[interviews])
        return "" if len(team) == self.interviewer.nunique() else f"Held by {listed(team, most=3)}."

    def headers(self, field: str, kinds: Sequence[str] = ()) -> list[str]:
        return headers_in(self.batch.layouts, field, kinds)

    def question(
        self,
        topic: Topic,
        check: str,
        interviews: Collection[str],
        columns: Sequence[str],
        seen: str,
        details: str = "",
        *,
        holds_for_the_layout: bool = False,
        can_wait: bool = True,
    ) -> Observation:
        sources = self.batch.sources.drop_duplicates("interview").set_index("interview")
        rows = sources.reindex(pd.Index(in_natural_order(interviews), name="interview"))
        own = set(rows["file"].dropna())
        files = [f.name for number, f in enumerate(self.batch.files) if number in own or not own]
        return Observation(
            End.STOPPED,
            topic,
            seen,
            listed(files, most=2),
            tuple(columns),
            as_cells(rows.reset_index()),
            details,
            check,
            holds_for_the_layout,
            can_wait,
        )


def latest_run(odd: pd.Series) -> pd.Index:
    """The odd ones after the last that is not."""
    is_in_it = odd.astype(bool)[::-1].cummin()[::-1]
    return odd.index[is_in_it.to_numpy(bool)]


def signatures(fieldwork: Fieldwork) -> pd.DataFrame:
    """For each interview, a number that stands for its `values` and one for its `choices`, in any
    order. Missing where it has none."""
    answers = {
        "values": fieldwork.ctto[["state", "value"]],
        "choices": fieldwork.dce[["state", "state_b", "choice"]],
    }
    return pd.DataFrame({name: signature(fieldwork, own) for name, own in answers.items()})


def signature(fieldwork: Fieldwork, tasks: pd.DataFrame) -> pd.Series:
    # Forty bits of each hash add up exactly in a float.
    hashes = (pd.util.hash_pandas_object(tasks, index=False) // 2**24).astype(float)
    return fieldwork.by_id(hashes.groupby(fieldwork.owners(tasks)).sum())


def _longest_run(odd: pd.Series) -> pd.Index:
    runs = np.cumsum(~odd.to_numpy())[odd.to_numpy()]
    longest: pd.Index = odd.index[odd][runs == np.bincount(runs, minlength=1).argmax()]
    return longest


def _chance_of_all(count: int, odd: pd.Series) -> float:
    """That so many interviews, drawn at random from these, are all odd."""
    drawn = np.arange(count)
    return float(np.prod((odd.sum() - drawn) / (len(odd) - drawn)))
