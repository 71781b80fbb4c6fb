"""The age bands within which a latent group has one error variance (England 2.6 and 3.3.1)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from qc.domain.states import Array

_ENGLISH_CUTS = (30, 40, 50, 60, 70, 80, 90)
_FEWEST = 60
"""Respondents in a band. With fewer, some group may have nobody to give it a variance."""


@dataclass(frozen=True)
class AgeBands:
    cuts: tuple[int, ...] = ()
    """The age at which each band but the first begins."""
    unknown: int = 0
    """The band of those whose age is unknown: their own, or else the largest."""

    @classmethod
    def among(cls, ages: Array) -> Self:
        """England's bands. One that is too thin joins the next, and the last the one before."""
        known = ages[~np.isnan(ages)]
        cuts = [0]
        for cut in _ENGLISH_CUTS:
            below, above = ((known >= cuts[-1]) & (known < cut)).sum(), (known >= cut).sum()
            if min(below, above) >= _FEWEST:
                cuts.append(cut)
        if min(len(known), len(ages) - len(known)) >= _FEWEST:
            return cls(tuple(cuts[1:]), len(cuts))
        sizes = np.bincount(np.digitize(known, cuts[1:]), minlength=1)
        return cls(tuple(cuts[1:]), int(sizes.argmax()))

    @property
    def names(self) -> list[str]:
        """The endings of their terms."""
        if self.cuts:
            between = [f"_{start}_to_{end - 1}" for start, end in pairwise(self.cuts)]
            known = [f"_under_{self.cuts[0]}", *between, f"_from_{self.cuts[-1]}"]
        else:
            known = [""]
        return [*known, "_age_unknown"] if self.unknown == len(known) else known

    def of(self, ages: Array) -> Array:
        return np.where(np.isnan(ages), self.unknown, np.digitize(ages, self.cuts))
