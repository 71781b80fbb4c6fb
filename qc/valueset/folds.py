"""The three cross-validations of KCE 3.3.3. The report's blocks of states are sets here."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from qc.domain.models import Model
from qc.domain.states import Array
from qc.valueset.answers import Answers
from qc.valueset.fitting import open_terms, parameters_of
from qc.valueset.sets import Sets, sets_of

SCHEMES = ("state_out", "set_out", "random_out")
_LATIN_SQUARES = 10


def folds_of(answers: Answers) -> dict[str, list[Array]]:
    """By scheme, the places of the values that each fold leaves out. A fold is judged on the
    states that it leaves out altogether. Two of the schemes need several sets."""
    state = answers.values.state
    schemes = {"state_out": [state == own for own in range(len(answers.states))]}
    sets = sets_of(answers)
    if sets and len(sets.states) > 1:
        schemes["set_out"] = [sets.of_value == own for own in range(len(sets.states))]
        rng = np.random.default_rng(0)
        schemes["random_out"] = [
            fold for _ in range(_LATIN_SQUARES) for fold in _random_sets(answers, sets, rng)
        ]
    telling = {
        scheme: [np.flatnonzero(fold) for fold in own if _can_tell(answers.without_values(fold))]
        for scheme, own in schemes.items()
    }
    return {scheme: own for scheme, own in telling.items() if own}


def _can_tell(training: Answers) -> bool:
    """A fold must hide a state, and not one without which no candidate is identified."""
    smallest = parameters_of(Model(form="mult8", intercept=False), training)
    return not training.state_weights.all() and not open_terms(smallest, training)


def _random_sets(answers: Answers, sets: Sets, rng: np.random.Generator) -> Iterator[Array]:
    """A Latin square deals one state of every set to each new set. The states that sets share, the
    worst and the mild ones, keep their columns, so that each new set gets one of each."""
    holders = Counter(state for states in sets.states for state in states)
    size = max(map(len, sets.states))
    rows, columns = rng.permutation(len(sets.states)), rng.permutation(size)
    dealt = np.zeros((len(sets.states), len(answers.states)), dtype=int)
    for number, states in enumerate(sets.states):
        shared_first = sorted(rng.permutation(sorted(states)), key=lambda state: -holders[state])
        dealt[number, shared_first] = (rows[number] + columns[: len(states)]) % size
    for new in range(size):
        yield dealt[sets.of_value, answers.values.state] == new
