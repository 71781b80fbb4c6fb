"""Finds runs of odd interviews that chance does not explain, in the whole team's fieldwork and in
each interviewer's."""

from dataclasses import dataclass

import numpy as np

from qc.intake.second_look.study import Mask, Places, StudyChange
from qc.intake.second_look.traits import ENOUGH_TO_COMPARE, Oddity, Trait

_SHORTEST = 3
_FALSE_ALARMS = 1 / 5_000
"""For one trait in one import. Some sixty are tried, most of which no honest interview has."""
_COLLEAGUES_BY_CHANCE = 1 / 500
"""How unlikely a run of answers must still be without the interviewer who holds most of it."""
_RARE = 0.2


@dataclass(frozen=True, eq=False)
class OddRuns:
    unlikely: Mask
    follows: dict[int, int]
    """For each interview that prolongs a run of which an earlier import warned, one of that run."""
    is_rare: bool
    """Whether the trait is an exception among the other interviews."""


def find_runs(study: StudyChange, trait: Trait, fresh: Mask) -> OddRuns:
    """`fresh` has the interviews that this import makes odd."""
    unlikely = np.zeros_like(fresh)
    follows: dict[int, int] = {}
    usual, warned = (trait.judged & ~trait.odd).sum(), study.warned_of(trait.topic)
    scopes = [(study.in_order, trait.judged, np.zeros_like(study.interviewers))]
    if not trait.is_of_answers:
        # One interviewer may well have a few respondents in a row who give up.
        finished = trait.judged if trait.broke_off is None else trait.judged & ~trait.broke_off
        scopes.append((study.by_interviewer, finished, study.interviewers))
    tries, is_rare = max(fresh.sum(), (trait.judged & ~study.stored).sum()), False
    for order, judged, owners in scopes:
        places, starts = _runs(order[judged[order]], trait.odd, owners)
        # How often an odd interview follows a usual one. A share of all interviews would not do:
        # one long fault in the past would then hide every later one.
        chance = min(len(starts) / (usual + 2), 1)
        is_rare |= chance <= _RARE and usual >= ENOUGH_TO_COMPARE
        lengths = np.diff(starts, append=len(places))
        too_long = (lengths >= _SHORTEST) & (tries * chance**lengths < _FALSE_ALARMS)
        for start, length in zip(starts[too_long], lengths[too_long], strict=True):
            run = places[start : start + length]
            if trait.is_of_answers:
                # A form changes at once. Stored interviews that passed are no evidence of that.
                run = run[fresh[run]]
                if len(run) < _SHORTEST or tries * chance ** len(run) >= _FALSE_ALARMS:
                    continue
            is_of_the_file = _is_of_the_file(run, trait, study, chance)
            unlikely[run] |= is_of_the_file and usual >= ENOUGH_TO_COMPARE
        for run in np.split(places, starts[1:]) if warned.any() else ():
            if len(known := run[warned[run]]):
                follows |= dict.fromkeys(run[fresh[run]].tolist(), int(known[-1]))
    if trait.oddity is Oddity.SEVERE:
        turned = _since_choices_turned(study)
        unlikely |= turned
        if len(known := np.flatnonzero(turned & warned)):
            follows |= dict.fromkeys(np.flatnonzero(turned & fresh).tolist(), int(known[-1]))
    return OddRuns(unlikely & fresh, follows, is_rare)


def _is_of_the_file(run: Places, trait: Trait, study: StudyChange, chance: float) -> bool:
    """A run in the team's fieldwork may be one interviewer's, who worked alone for a while."""
    _, held = np.unique(study.interviewers[run], return_counts=True)
    if trait.is_of_answers:
        # Colleagues' interviews at either end of one interviewer's run often join it by chance.
        return bool(chance ** (len(run) - held.max()) < _COLLEAGUES_BY_CHANCE)
    gave_up = trait.broke_off is not None and trait.broke_off[run].all()
    return len(held) > 1 or not gave_up


def _since_choices_turned(study: StudyChange) -> Mask:
    """The latest interviews, if together they lean to the more severe state and the earlier ones do
    not. One respondent's few choices say too little for such interviews to form an unbroken run."""
    latest_first = study.in_order[::-1]
    lean, spread = (
        np.cumsum(study.after.sum("dce", name)[latest_first])
        for name in ("milder", "milder_squared")
    )
    late, early = (
        total / np.sqrt(np.maximum(squares, 1))
        for total, squares in ((lean, spread), (lean[-1] - lean, spread[-1] - spread))
    )
    # Both are in standard errors. A few respondents may have misunderstood throughout.
    fits = (late < -2.5) & (early > 2) & (np.arange(len(late)) >= 5)
    turned = np.zeros(len(late), bool)
    if fits.any():
        turned[latest_first[: np.argmin(np.where(fits, lean, np.inf)) + 1]] = True
    return turned


def _runs(order: Places, odd: Mask, owners: Places) -> tuple[Places, Places]:
    """The odd interviews in this order, and where among them each run starts."""
    is_odd, owner = odd[order], owners[order]
    goes_on = np.concatenate([[False], is_odd[:-1] & (owner[1:] == owner[:-1])])
    return order[is_odd], np.flatnonzero(~goes_on[: len(order)][is_odd])
