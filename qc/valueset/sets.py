"""The sets of states that respondents valued, as far as their answers show them."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from qc.domain.states import Array
from qc.valueset.answers import Answers

_MOST_SETS = 50
"""With more, each respondent was given states of their own."""


class Sets(NamedTuple):
    states: list[frozenset[int]]
    of_value: Array
    """For each cTTO value, the set of its respondent."""


def sets_of(answers: Answers) -> Sets | None:
    """Someone who valued only part of a set counts for the commonest set that holds that part."""
    _, starts, counts = np.unique(answers.values.owner, return_index=True, return_counts=True)
    valued = [frozenset(own.tolist()) for own in np.split(answers.values.state, starts[1:])]
    commonest = [states for states, _ in Counter(valued).most_common()]
    sets: list[frozenset[int]] = []
    home = {}
    for states in sorted(commonest, key=len, reverse=True):
        if not any(states <= whole for whole in sets):
            sets.append(states)
        if len(sets) > _MOST_SETS:
            return None
        home[states] = next(n for n, whole in enumerate(sets) if states <= whole)
    return Sets(sets, np.repeat([home[states] for states in valued], counts))
