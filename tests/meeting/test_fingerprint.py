"""Running a review again is recognised, whichever process first ran it."""

import os

import pytest

from qc import QcError
from tests.builders import day, load, qc, record

pytestmark = pytest.mark.usefixtures("no_pages")

ALIASES = {"A": ["a3", "a1", "é'", "a2"], "B": ["b2", "b3", "b1"]}


def reviewed(study, aliases):
    load(study, record(".."))
    rows = "".join(f"{who},Zoë,nl,{'|'.join(own)},x@example.org\n" for who, own in aliases.items())
    (study.folder / "roster.csv").write_text(
        f"interviewer,name,language,aliases,email\n{rows}", "utf-8"
    )
    study.review(date=day(14))


def test_an_unchanged_review_is_recognised_by_any_process(study):
    reviewed(study, ALIASES)
    for seed in "12":
        again = ("review", "--date", day(14), "--study", study.folder)
        result = qc(*again, env=os.environ | {"PYTHONHASHSEED": seed})
        assert "nothing has changed" in result.stdout, result.stderr


@pytest.mark.parametrize(("was", "now"), [("b1", "b9"), ("Zoë", "Zoe"), ("nl", "fr")])
def test_an_edit_of_the_roster_is_a_change(study, was, now):
    reviewed(study, ALIASES)
    roster = study.folder / "roster.csv"
    roster.write_text(roster.read_text("utf-8").replace(was, now), "utf-8")
    with pytest.raises(QcError, match="have changed since"):
        study.review(date=day(14))
