"""What makes real teams less alike than a drawn one: regions and places whose people value health
differently, and interviewers with ways of their own. None of it is a fault."""

import numpy as np
import pandas as pd

from qc.domain.states import Array

WILLINGNESS = {"North": 0.97, "Centre": 0.85, "South": 1.17}
"""How much time people give up in each region, as a multiple of the usual."""
TRAITS = {
    "education": {"primary": 0.16, "secondary": 0.42, "higher": 0.42},
    "urban": {"town": 0.68, "country": 0.32},
}
"""The shares among those who agree to an interview."""
PLACE_SIZE = 10

# Standard deviations of logarithms.
_PLACES_DIFFER, _INTERVIEWERS_DIFFER, _PACES_DIFFER = 0.1, 0.06, 0.12
_DETOURS_IN_AN_EXAMPLE = 12
"""Gives the 30 to 40 moves that teams look for in the two examples together."""


def vary(rng: np.random.Generator, interviews: pd.DataFrame) -> pd.DataFrame:
    """Each interviewer holds ten interviews in one place, and then moves on."""
    who, region = interviews["interviewer"], interviews["region"]
    visit = interviews.groupby([who, region]).cumcount() // PLACE_SIZE
    place = interviews.groupby([who, region, visit], sort=False).ngroup()

    def own_factor(of: pd.Series, spread: float) -> Array:
        codes, distinct = pd.factorize(of)
        return rng.lognormal(0, spread, len(distinct))[codes]

    of_region = region.map(WILLINGNESS).fillna(1).to_numpy(float)
    willingness = of_region * own_factor(place, _PLACES_DIFFER)
    return interviews.assign(
        cluster=region + " " + (place + 1).astype("str"),
        **{
            trait: rng.choice(list(shares), len(interviews), p=list(shares.values()))
            for trait, shares in TRAITS.items()
        },
        willingness=willingness * own_factor(who, _INTERVIEWERS_DIFFER),
        example_detours=_DETOURS_IN_AN_EXAMPLE * own_factor(who, _PACES_DIFFER),
    )


def whole_times(
    rng: np.random.Generator, interviews: pd.DataFrame, tasks: pd.DataFrame
) -> pd.DataFrame:
    """The time in the feedback module, and that of the whole interview, which also has an
    introduction and background questions. `tasks` is indexed by the position of its interview."""
    count, pace = len(interviews), interviews["pace"]
    feedback = np.ceil(rng.lognormal(np.log(130), 0.5, count) * pace)
    rest = np.ceil(rng.lognormal(np.log(720), 0.3, count) * pace)
    in_tasks = tasks["seconds"].groupby(level=0).sum()
    times = {"interview_seconds": in_tasks + feedback + rest, "feedback_seconds": feedback}
    return pd.DataFrame(times).astype("Int64")
