"""A study's history, told as histories of decisions are told: a day at a time."""

import re

from qc.meeting.round import Round
from qc.render.reports import letter_pages
from tests.builders import day, load, record


class History:
    """Interviewer A holds an interview a day from day 1, named A1, A2 and so on."""

    def __init__(self, study, flags, *, not_uploaded=()):
        self.study, self.today, self.summary = study, 40, None
        rows, missing = record(flags), {f"A{n}" for n in not_uploaded}
        self._waiting = [row for row in rows if row["interview"] in missing]
        load(study, [row for row in rows if row["interview"] not in missing])

    def review(self, **options):
        self.today += 1
        self.summary = self.study.review(date=day(self.today), **options)
        return self

    def holds(self, flags, *, from_day, who="A", **about):
        load(self.study, record(flags, who, from_day, **about))
        return self

    def late_upload(self):
        load(self.study, self._waiting)
        return self

    def decide(self, kind, *subjects, **options):
        self.said = self.study.decide(kind, *subjects, reason="Because", **options)
        return self

    def erase(self, *, day):
        self.study.forget(f"A{day}")
        return self

    def void(self, *, day):
        return self.decide("void-interview", f"A{day}")

    def waive(self, *, day):
        return self.decide("waive-flag", f"A{day}")

    def reassign(self, *, day, to):
        return self.decide("reassign", f"A{day}", to=to)

    def retrain(self, *, on_day):
        return self.decide("retrained", "A", on=day(on_day))

    def undo(self):
        return self.decide("undo", len(self.study.decisions()))

    @property
    def round(self):
        """As the next review would have it."""
        now = self.study.overview().round
        return Round(now.assessment, now.facts, day(self.today + 1))

    @property
    def blocks(self):
        return blocks_of(self.round.assessment, "A")

    @property
    def standing(self):
        own = self.round.assessment.compliance.records["A"]
        return own.strikes, own.status

    @property
    def agenda(self):
        return self.study.status().actions.query("interviewer == 'A'").to_dict("records")

    @property
    def letter(self):
        """The text of A's next letter; None if there is none."""
        return letter_text(self.study, self.round, "A")


def blocks_of(assessment, who):
    blocks = assessment.compliance.records[who].blocks
    return [f"{block.verdict} {block.flagged}/{block.interviews}" for block in blocks]


def letter_text(study, round_, who):
    for letter, html in letter_pages(round_, study.folder, screen=True):
        if letter.interviewer == who:
            return " ".join(re.sub(r"<style.*?</style>|<[^>]*>", " ", html, flags=re.S).split())
    return None
