"""The groups of interviews that are tested: each interviewer's whole record, and their latest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc.domain.settings import Variation
from qc.domain.states import Array

RECENT = (10, 20)
"""An interviewer's latest 10 and 20 interviews are also tested separately, so that a long record
cannot hide a recent change."""


@dataclass(frozen=True, eq=False)
class Members:
    """The interviews of some groups, which may overlap. Each place in the arrays says that the
    interview in this `row` belongs to this `group`."""

    group: Array
    row: Array
    groups: int

    @classmethod
    def of_spans(cls, starts: Array, ends: Array) -> "Members":
        sizes = ends - starts
        group = np.repeat(np.arange(len(sizes)), sizes)
        return cls(group, np.arange(len(group)) + (ends - sizes.cumsum())[group], len(sizes))

    def among(self, rows: Array) -> "Members":
        """Only the interviews for which `rows` is true."""
        kept = rows[self.row]
        return Members(self.group[kept], self.row[kept], self.groups)

    def total(self, figures: Array) -> Array:
        """For each group, the sum of a figure that each of its members has."""
        return np.bincount(self.group, figures, self.groups).astype(float)

    def with_the_same(self, label: Array) -> Array:
        """For each member, how many of its group have its label, itself included."""
        cell = self.group * (label.max(initial=0) + 1) + label[self.row]
        return np.asarray(np.bincount(cell)[cell])


@dataclass(frozen=True, eq=False)
class Groups:
    """The groups to test, as spans of rows: all of an interviewer's interviews, or their latest.
    The arrays have a place for each group."""

    interviewer: Array
    start: Array
    end: Array
    latest: Array
    """0 for a whole record."""
    record: Array
    """The interviewer's number of interviews."""

    def __getitem__(self, chosen: Array) -> "Groups":
        return Groups(*(getattr(self, name)[chosen] for name in self.__dataclass_fields__))

    @cached_property
    def members(self) -> Members:
        return Members.of_spans(self.start, self.end)

    def sum(self, figures: Array) -> Array:
        return self.members.total(np.nan_to_num(figures[self.members.row]))


def groups_of(interviewer: Array, dated: Array, settings: Variation) -> Groups:
    """Each interviewer's rows must stand together, in the order held."""
    groups, sizes = [], np.bincount(interviewer)
    for who, (size, end) in enumerate(zip(sizes, sizes.cumsum(), strict=True)):
        if size >= settings.min_interviews:
            groups.append((who, end - size, end, 0, size))
            groups += [
                (who, end - latest, end, latest, size)
                for latest in RECENT
                if size >= latest + RECENT[0] and dated[end - latest : end].all()
            ]
    return Groups(*np.array(groups, dtype=int).reshape(-1, 5).T)


def cells_of(first: Array, second: Array) -> tuple[Array, Array]:
    """For each place, the number of its combination of two labels, and how often that occurs."""
    combined = first * (second.max(initial=0) + 1) + second
    _, cell, sizes = np.unique(combined, return_inverse=True, return_counts=True)
    return cell, sizes[cell]
