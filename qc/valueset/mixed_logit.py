"""The simulated likelihood of a mixed logit, with its exact gradient (Train, Discrete Choice
Methods with Simulation, chapter 6).

Each respondent has their own coefficients, which are independent and normal. Their likelihood is
the mean, over quasi-random draws of those coefficients, of the chance of all their choices.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import loky
import numpy as np
import scipy

from qc.domain.states import Array
from qc.valueset.answers import Choices

_PIECE = 8
"""The respondents who are worked on together. They share their draws, so these take little memory,
and their arrays stay in the processor's cache."""
_SETS_OF_DRAWS = 64
"""The pieces take turns among this many independent sets, whose errors then average out."""
_WORKING_BYTES = 400_000_000
_ARRAYS_OF_A_PIECE = 3


class Simulated(NamedTuple):
    """A row for each respondent of the panel: their log-likelihood, and its derivatives."""

    log: Array
    by_mean: Array
    by_sd: Array


@dataclass(frozen=True, eq=False)
class Panel:
    """The choices of each respondent who made any."""

    owners: Array
    advantages: Array
    """By respondent, choice and coefficient: what a unit of it adds to the log odds of the option
    that was chosen. Those who made fewer choices than others are padded with zeros."""
    padding: Array

    @classmethod
    def of(cls, choices: Choices, contrasts: Array) -> Self:
        """`contrasts` has a row for each pair, in favour of A."""
        owners, starts, row, counts = np.unique(
            choices.owner, return_index=True, return_inverse=True, return_counts=True
        )
        advantages = np.zeros((len(owners), counts.max(), contrasts.shape[1]))
        towards = np.where(choices.chose_a, 1, -1)[:, None]
        advantages[row, np.arange(len(row)) - starts[row]] = towards * contrasts[choices.pair]
        return cls(owners, advantages, counts.max() - counts)

    def simulate(self, means: Array, sds: Array, draws: int) -> Simulated:
        """The first coefficients are random, one for each of `sds`. Any others are fixed."""
        normals = _normal_draws(len(sds), draws)

        def of_piece(number: int) -> Simulated:
            own = self.advantages[number * _PIECE : (number + 1) * _PIECE]
            return _simulate(own, means, sds, normals[number % _SETS_OF_DRAWS])

        bytes_each = _ARRAYS_OF_A_PIECE * _PIECE * self.advantages.shape[1] * draws * 8
        # NumPy lets go of Python's lock while it computes, so threads use all cores.
        with ThreadPoolExecutor(max(min(_cores(), _WORKING_BYTES // bytes_each), 1)) as pool:
            pieces = list(pool.map(of_piece, range(-(-len(self.owners) // _PIECE))))
        log, by_mean, by_sd = map(np.concatenate, zip(*pieces, strict=True))
        # A row of zeros is a choice between equals, which has a chance of a half.
        return Simulated(log + self.padding * np.log(2), by_mean, by_sd)


def _simulate(advantages: Array, means: Array, sds: Array, normals: Array) -> Simulated:
    """`normals` has a row of ones, and then a row of draws for each random coefficient."""
    random = advantages[..., : len(sds)]
    loadings = np.concatenate([(advantages @ means)[..., None], random * sds], axis=-1)
    with np.errstate(all="ignore"):  # A trial step may land where the likelihood overflows.
        chances = -loadings @ normals  # By respondent, choice and draw; worked on in place.
        np.exp(chances, out=chances)
        chances += 1
        np.reciprocal(chances, out=chances)
        of_all_choices = chances.prod(axis=1)
        total = of_all_choices.sum(axis=1)
        # The derivative of the log of a mean is the mean derivative, weighted by each draw's share.
        residuals = np.subtract(1, chances, out=chances)
        residuals *= (of_all_choices / total[:, None])[:, None, :]
        moments = residuals @ normals.T
        return Simulated(
            np.log(total / normals.shape[1]),
            (advantages * moments[..., :1]).sum(axis=1),
            (random * moments[..., 1:]).sum(axis=1),
        )


@lru_cache(maxsize=2)
def _normal_draws(coefficients: int, draws: int) -> Array:
    """Scrambled Sobol points, as standard normals. The seeds are fixed, so the same study gives the
    same fit, and a larger number of draws begins with those of a smaller."""
    normals = np.ones((_SETS_OF_DRAWS, 1 + coefficients, draws))
    for seed, own in enumerate(normals):
        points = scipy.stats.qmc.Sobol(coefficients, seed=seed).random_base2(
            (draws - 1).bit_length()
        )
        own[1:] = scipy.special.ndtri(points[:draws].clip(min=1e-10)).T
    return normals


@lru_cache(maxsize=1)
def _cores() -> int:
    return int(loky.cpu_count())
