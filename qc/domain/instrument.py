"""The instruments whose states a study can value. Each is declared once, here."""

import re
from dataclasses import dataclass

import pandas as pd

from qc.domain.states import Array, levels_of


@dataclass(frozen=True)
class Dimension:
    code: str
    """Names its columns in the result tables."""
    name: str


@dataclass(frozen=True)
class Instrument:
    name: str
    dimensions: tuple[Dimension, ...]
    """In the order of a state's digits."""
    levels: int
    practice_states: tuple[str, ...] = ()

    @property
    def digits(self) -> int:
        return len(self.dimensions)

    @property
    def codes(self) -> list[str]:
        return [dimension.code for dimension in self.dimensions]

    @property
    def worst(self) -> str:
        return str(self.levels) * self.digits

    @property
    def mild_severity(self) -> int:
        """A mild state is one step from full health."""
        return self.digits + 1

    @property
    def state_count(self) -> int:
        return int(self.levels**self.digits)

    def has(self, state: str) -> bool:
        return re.fullmatch(f"[1-{self.levels}]{{{self.digits}}}", state) is not None

    def levels_of(self, states: pd.Series) -> Array:
        return levels_of(states, self.digits)


def _dimensions(**names: str) -> tuple[Dimension, ...]:
    return tuple(Dimension(code, name) for code, name in names.items())


_ADULT = _dimensions(mo="mobility", sc="self-care", ua="usual activities", pd="pain", ad="anxiety")

EQ_5D_5L = Instrument("EQ-5D-5L", _ADULT, 5, ("21121", "35554", "15411"))

INSTRUMENTS = {instrument.name: instrument for instrument in (EQ_5D_5L,)}
