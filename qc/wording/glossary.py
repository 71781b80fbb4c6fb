"""The words of the trade. The app reads them from the manual, so that there is one glossary."""

import re
from dataclasses import dataclass
from functools import cache

from qc.domain import release


@dataclass(frozen=True)
class Term:
    name: str
    meaning: str

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.name.lower())


@cache
def terms() -> dict[str, Term]:
    """Under each spelling, in lower case. A heading lists a term's spellings, its name first."""
    found: dict[str, Term] = {}
    for section in release.GLOSSARY.read_text("utf-8").split("\n## ")[1:]:
        heading, _, text = section.partition("\n")
        spellings = heading.split(", ")
        meaning = re.sub(r'"([^"]*)"', r"“\1”", " ".join(text.split())).replace("'", "’")
        found |= dict.fromkeys(map(str.lower, spellings), Term(spellings[0], meaning))
    return found
