"""The annex, and the table of its times and moves."""

import html
import re

import pandas as pd
import pytest

from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import configure, day, interview, load, need_pdfs, pages, record


def text_of(review):
    body = (review.folder / "annex.html").read_text("utf-8").partition("<body")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_each_measure_is_the_plain_figure_of_the_complete_field_interviews(study):
    rows = simulate([Interviewer("A", 8, pilots=2), Interviewer("B", 5)], seed=1, varied=True)
    load(study, rows)
    rows = rows[rows["phase"] == "field"]
    each, real = rows.groupby("interview").first(), rows[rows["task"] == "ctto"]
    examples = rows[rows["task"] == "wheelchair"].groupby(["interviewer", "interview"])
    totals = examples[["seconds", "moves", "wtd_moves"]].sum().reset_index()
    expected = {
        "interview_seconds": each.eval("x = interview_seconds"),
        "feedback_seconds": each.eval("x = feedback_seconds"),
        "wheelchair_seconds": totals.assign(x=totals["seconds"]),
        "wheelchair_first_screen_moves": totals.assign(x=totals["moves"] - totals["wtd_moves"]),
        "ctto_seconds": real.assign(x=real["seconds"]),
        "ctto_lead_time_seconds": real.assign(x=real["wtd_seconds"])[real["lead_time"] == "yes"],
        "dce_seconds": rows.assign(x=rows["seconds"])[rows["task"] == "dce"],
    }
    found = study.tables()["effort"].fillna({"interviewer": "team"})
    found = found.set_index(["measure", "interviewer"]).sort_index()
    for measure, table in expected.items():
        both = pd.concat([table, table.assign(interviewer="team")]).astype({"x": float})
        figures = both.groupby("interviewer")["x"].agg(["count", "mean", "std", "median"])
        assert found.loc[measure].to_numpy() == pytest.approx(figures.to_numpy()), measure


def test_a_blank_for_a_screen_that_nobody_saw_is_no_time_on_it(study):
    rows = interview("R1", examples=((100, "no"), (100, "yes")))
    rows[1]["wtd_seconds"] = 30
    load(study, rows)
    means = study.tables()["effort"].groupby("measure")["mean"].first()
    assert means["wheelchair_first_screen_seconds"] == 170


def test_the_annex_counts_flags_values_and_respondents_and_names_what_is_lacking_once(study):
    configure(study, 'traits = ["education", "urban"]')
    load(study, record("F..", "A", education="<b>low", sex="female") + record("?.", "B", age=30))
    text = text_of(study.review(date=day(9), pdf=False, annex=True))
    assert "A 3 0 0.0% 3 0 0.0% 3 1 33.3% 3 0 0.0% 3 1 33.3% B 2 0 0.0% 2 0 0.0% 1 0 0.0%" in text
    assert "Team 10 20.0% 0 0.0% 5 10.0% 5 10.0% 5 10.0% 0 0.0%" in text
    assert "30-44 Not recorded" in text
    assert "<b>low Not recorded A 0 3 3 0 3 0 B 2 0 0 2 0 2 Team 2 3 3 2 3 2" in text
    assert text.count("the whole interview’s time") == text.count("respondents’ urban") == 1
    assert "Whole interview" not in text
    assert "nan" not in text.casefold().split()


def test_an_issued_review_gets_its_annex_afterwards_and_stays_as_it_is(study):
    load(study, record("..."))
    folder = study.review(date=day(9), pdf=False).folder
    pack = (folder / "meeting.html").read_bytes()
    assert not (folder / "annex.html").exists()
    again = study.review(date=day(9), pdf=False, annex=True)
    assert (again.outcome, (folder / "meeting.html").read_bytes()) == ("unchanged", pack)
    assert "3 complete field interviews by 1 interviewer" in text_of(again)


def test_asking_for_the_annex_prints_no_pack_beside_the_issued_one(study):
    need_pdfs()
    load(study, record("..."))
    study.review(date=day(9), pdf=False)
    folder = study.review(date=day(9), annex=True).folder
    assert [file.name for file in folder.rglob("*.pdf")] == ["annex.pdf"]


def test_a_redone_review_has_the_annex_if_the_one_that_it_replaces_had(study):
    load(study, record("." * 10))
    study.review(date=day(30), pdf=False, annex=True)
    load(study, record("." * 2, first=11))
    assert (study.review(redo=True, pdf=False).folder / "annex.html").exists()


def test_a_draft_does_not_keep_the_annex_of_the_draft_before(study):
    assert "no figures" in text_of(study.review(draft=True, pdf=False, annex=True))
    assert not (study.review(draft=True, pdf=False).folder / "annex.html").exists()


def test_the_app_issues_the_annex_as_a_pdf(study, manager):
    load(study, record("..."))
    manager.go("/review").press("Issue the review", annex="yes").press("Issue the review")
    assert "Read the annex" in manager.text
    (pdf,) = study.folder.glob("reports/*/annex.pdf")
    assert "They are not that report" in pages(pdf)[0]
