"""Reads a letter as its interviewer would, and holds it against the study as it is today.

It knows nothing of how the product decides that a letter is outdated.
"""

import re

from qc import QcError
from tests.jobs.mail import fates, parsed

_BLOCKS = re.compile(r'<th style="width: 11mm">(\d+)</th>')
_VERDICTS = re.compile(r'<span class="tile (\w+)')


def members_of(block):
    return {member.interview for member in block.members}


class Letters:
    def __init__(self, study):
        self._study, self._written = study, {}
        """For each letter's content, its reader and the members of their reported blocks."""

    def note_the_new(self, folder, today):
        for file in folder.glob("feedback/*.html"):
            blocks = getattr(today.compliance.records.get(file.stem), "blocks", [])
            reported = {block.number: members_of(block) for block in blocks if block.reported_as}
            self._written.setdefault(file.read_bytes(), (file.stem, reported))

    def taken_back(self, interviews):
        for _, reported in self._written.values():
            for members in reported.values():
                members -= interviews

    def drafts(self):
        return {(file.parent.name, file.stem) for file in self._study.folder.glob("outbox/*/*.eml")}

    def outdated(self):
        """By the product's own account."""
        try:
            found = fates(self._study.send(dry_run=True))
        except QcError:
            return set()
        return {who for who, fate in found.items() if fate == "outdated"}

    def check(self, message, today):
        content = next(parsed(message).iter_attachments()).get_payload(decode=True)
        (reader, reported), letter = self._written[content], content.decode()
        own = today.compliance.records[today.roster.resolve(reader)]

        is_final = own.status == "excluded" and not own.retraining_would_lift_exclusion
        assert ("Please stop interviewing" in letter) == is_final
        if own.status == "excluded":
            assert "<h2>Please " in letter
            assert "carry on" not in letter
        assert own.left or "You have left the study" not in letter
        assert today.closed or "Fieldwork has ended" not in letter

        table = letter.partition("Your blocks")[2]
        for number, verdict in zip(_BLOCKS.findall(table), _VERDICTS.findall(table), strict=True):
            if (members := reported.get(int(number))) is not None:
                now = [block.verdict for block in own.blocks if members & members_of(block)]
                assert verdict in now, f"{reader}’s block {number}"
