"""The instruments whose states a study can value. Each is declared once, here."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from qc.domain.states import Array, levels_of
from qc.errors import QcError, nearest


@dataclass(frozen=True)
class Dimension:
    code: str
    """Used in the names of this dimension's columns in the result tables."""
    name: str


@dataclass(frozen=True)
class Instrument:
    name: str
    dimensions: tuple[Dimension, ...]
    """In the order of a state's digits."""
    levels: int
    practice_states: tuple[str, ...] = ()
    target: int = 1000
    team: tuple[int, int] = (8, 14)
    """`target` is the usual number of interviews, and `team` the fewest and most interviewers."""
    dce_is_a_survey: bool = False
    """Whether its protocol asks the DCE of other people, in a survey without interviewers."""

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

    def listing(self, places: Iterable[int] | None = None) -> str:
        """The names of its dimensions, by default in the order of the digits."""
        names = [
            self.dimensions[n].name for n in (range(self.digits) if places is None else places)
        ]
        return ("; " if any("," in name for name in names) else ", ").join(names)

    def has(self, state: str) -> bool:
        return re.fullmatch(f"[1-{self.levels}]{{{self.digits}}}", state) is not None

    def levels_of(self, states: pd.Series) -> Array:
        return levels_of(states, self.digits)


def _dimensions(**names: str) -> tuple[Dimension, ...]:
    return tuple(Dimension(code, name) for code, name in names.items())


def numbered(names: Sequence[str] | int) -> tuple[Dimension, ...]:
    """Dimensions that are known by their place among the digits: d1, d2 and so on."""
    if isinstance(names, int):
        names = [f"dimension {place}" for place in range(1, names + 1)]
    return tuple(Dimension(f"d{place}", name) for place, name in enumerate(names, start=1))


_ADULT = _dimensions(
    mo="mobility",
    sc="self-care",
    ua="usual activities",
    pd="pain/discomfort",
    ad="anxiety/depression",
)
_YOUTH = _dimensions(
    mo="mobility",
    sc="looking after myself",
    ua="usual activities",
    pd="pain or discomfort",
    ad="feeling worried, sad or unhappy",
)

EQ_5D_5L = Instrument("EQ-5D-5L", _ADULT, 5, ("21121", "35554", "15411"))
EQ_5D_Y_3L = Instrument(
    "EQ-5D-Y-3L", _YOUTH, 3, ("21112", "32323", "13311"), 200, (3, 8), dce_is_a_survey=True
)

INSTRUMENTS = {
    instrument.name: instrument
    for instrument in (
        EQ_5D_5L,
        Instrument("EQ-5D-3L", _ADULT, 3),
        EQ_5D_Y_3L,
        Instrument("EQ-5D-Y-5L", _YOUTH, 5),
        # The order of its digits is not confirmed, so its dimensions get no names here.
        Instrument("EQ-HWB-S", numbered(9), 5),
    )
}


def instrument_named(name: str) -> Instrument:
    if name not in INSTRUMENTS:
        raise QcError(
            f"“{name}” is not an instrument.{nearest(name, INSTRUMENTS)} "
            f"The instruments are {', '.join(INSTRUMENTS)}."
        )
    return INSTRUMENTS[name]
