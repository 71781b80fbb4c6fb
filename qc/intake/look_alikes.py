"""Ids that are not what they seem: slips of typing, and markers in place of a person."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd

from qc.domain.fieldwork import MANY_RESPONDENTS
from qc.intake.missing import is_blank, is_placeholder


def person_markers(stored: pd.Series, arriving: pd.Series) -> pd.Series:
    """The person ids that stand for nobody, each with its number of interviews."""
    counts = arriving.dropna().combine_first(stored.dropna()).value_counts()
    shared = counts[counts > 1]
    stands_in = [is_blank(text) or is_placeholder(text) for text in shared.index]
    # 99 may be the ninety-ninth person, interviewed twice.
    counted_through = [text.isdecimal() and str(int(text) - 1) in counts for text in shared.index]
    evident = pd.Series(stands_in, shared.index, bool) & ~pd.Series(
        counted_through, shared.index, bool
    )
    return shared[evident | (shared >= MANY_RESPONDENTS)]


def look_alikes(
    what: str, known: Iterable[str], arriving: Iterable[str], remedy: str = ""
) -> Iterator[str]:
    """Warnings for new ids that differ from another only as slips of typing do."""
    new = set(arriving) - set(known)
    alike = defaultdict(list)
    for name in sorted(new | set(known)) if new else ():
        bare = "".join(name.casefold().split()).removesuffix(".0")
        bare = re.sub(r"(?<=\w)o(?=\d)|(?<=\d)o", "0", bare)
        alike[re.sub(r"(?<!\d)0+(?=\d)", "", bare)].append(name)
    groups = [names for names in alike.values() if len(names) > 1 and not new.isdisjoint(names)]
    for names in groups[:5]:
        yield (
            f"The {what} ids {' and '.join(f'“{name}”' for name in names)} differ only in case, "
            f"spacing, leading zeros or an O for a 0, and are kept as different {what}s.{remedy}"
        )
    if len(groups) > 5:
        yield f"The same holds for {len(groups) - 5:,} more groups of {what} ids."
