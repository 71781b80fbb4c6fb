"""What a job has done, in the same sentence for the terminal and the browser."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from qc.wording.formats import counted, day

_OF_A_REVIEW = {
    "recorded": "is recorded",
    "draft": "is a draft; nothing was recorded",
    "unchanged": "was issued already, and nothing has changed",
}


def review_outcome(number: int, date: dt.date, outcome: str) -> str:
    return f"Review {number} of {day(date)} {_OF_A_REVIEW[outcome]}."


def import_outcome(new: int, others: dict[str, int], *, stored: bool) -> str:
    """`others` counts the interviews that are not new, by what became of them."""
    news = ", ".join(
        [counted(new, "new interview"), *(f"{n:,} {what}" for what, n in others.items() if n)]
    )
    return f"Imported: {news}." if stored else f"Nothing was stored. An import would give: {news}."


def erasure_outcome(interview: str, files: Sequence[Path]) -> list[str]:
    lines = [f"Erased {interview}. Later imports will leave it out."]
    if files:
        lines += [
            "These files still mention it; remove or replace them:",
            *(f"  {f}" for f in files),
        ]
    unsearched = "Your own export files, what `qc export` wrote, and mail that has gone"
    return [*lines, f"{unsearched} were not searched."]
