"""Doubts about the roster."""

import re
from collections.abc import Iterator

from qc.assessment import Assessment
from qc.domain.fieldwork import Fieldwork
from qc.domain.messages import Message
from qc.domain.remedies import ADD_A_LOGIN
from qc.wording.formats import listed


def logins_read_as_one(assessment: Assessment, stored: Fieldwork) -> Iterator[str]:
    """A login may hold a comma or a space, as in "Surname, Initial", so the roster is not split at
    those. `stored` has the logins as the exports gave them."""
    in_use = set(stored.interviews["interviewer"].unique())
    for alias, who in assessment.roster.aliases.items():
        if alias in in_use:
            continue
        others = (other for other in assessment.compliance.records if other != who)
        if meant := [other for other in others if _is_a_word_of(other, alias)]:
            yield Message(
                f"The roster gives “{alias}” as one login of {who}, which no export has. If the "
                f"interviews of {listed(meant)} should count as {who}’s, write those logins "
                "exactly, each on a line of its own or with | between them.",
                ADD_A_LOGIN,
            )


def _is_a_word_of(login: str, text: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(login)}(?!\w)", text, re.IGNORECASE))
