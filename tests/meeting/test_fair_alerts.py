"""What the meeting hears of a split team, and of alerts that no longer hold."""

import pytest

from tests.builders import VALUES, day, load, record

IN_WHOLE_YEARS = [0.9, *VALUES[1:]]
IN_HALF_YEARS = [0.95, 0.75, 0.65, 0.5, 0.45, 0.35, 0.25, 0.0, -0.25, -0.5]
LOWER = [0.9, 0.4, 0.3, 0.2, 0.1, -0.1, -0.2, -0.3, -0.5, -0.8]


def team(values, interviews=20, **about):
    """`values` has each interviewer's answers, and `about` their own value of other columns."""
    return [
        row
        for who, own in values.items()
        for row in record(
            "." * interviews, who, values=own, **{name: of[who] for name, of in about.items()}
        )
    ]


def pack_of(review):
    return " ".join((review.folder / "meeting.html").read_text("utf-8").split())


@pytest.fixture
def split(study):
    load(study, team({"A": IN_WHOLE_YEARS, "B": IN_WHOLE_YEARS, "C": IN_HALF_YEARS}))
    return study


def test_a_split_is_one_item_that_is_nobodys_and_reaches_no_letter(split):
    review = split.review(date=day(30), pdf=False)
    (item,) = review.actions.to_dict("records")
    assert (item["interviewer"], item["kind"], item["label"]) == ("", "team_split", "Team split")
    assert "C differs from A and B, with" in item["evidence"]
    assert "30% of values in whole years (colleagues 100%)" in item["evidence"]
    assert "the team has a difference to talk over" in pack_of(review)
    for letter in (review.folder / "feedback").iterdir():
        assert "Do not suggest where to stop" not in letter.read_text("utf-8")
    assert split.status().actions["since"].tolist() == [day(30)]


def test_a_split_is_checked_in_the_app_and_comes_back_with_an_undo(split, manager):
    assert "The team Team split" in manager.go("/meeting").text
    manager.follow("Mark as talked through").press("Record", reason="Talked it through")
    assert split.status().actions.empty
    split.decide("undo", *split.decisions()["number"], reason="Too soon")
    assert split.status().actions["kind"].tolist() == ["team_split"]


def test_a_split_ends_with_the_fieldwork(split):
    split.decide("close", reason="Done")
    assert split.status().actions.empty


SEVEN = dict.fromkeys("ABCDE", VALUES) | dict.fromkeys("FG", LOWER)
REGIONS = dict.fromkeys("ABCDE", "North") | dict.fromkeys("FG", "South")


@pytest.fixture
def accused(study):
    """F and G have established alerts, as long as nobody knows of their region."""
    load(study, team(SEVEN))
    review = study.review(date=day(30), pdf=False)
    assert set(review.actions["label"] + review.actions["interviewer"]) == {"TalkF", "TalkG"}
    load(study, team(SEVEN, region=REGIONS))
    return study


def test_the_next_pack_says_once_which_established_alerts_no_longer_hold(accused):
    said = "An established alert no longer holds for F ("
    assert said in pack_of(accused.review(date=day(44), pdf=False))
    assert said in pack_of(accused.review(redo=True, pdf=False))
    assert said not in pack_of(accused.review(date=day(58), pdf=False))


def test_an_alert_that_still_holds_is_not_said_to_have_gone(study):
    load(study, team(SEVEN))
    study.review(date=day(30), pdf=False)
    assert "no longer" not in pack_of(study.review(date=day(44), pdf=False))


def test_what_their_region_may_explain_is_not_put_to_them_in_a_letter(study):
    values = dict.fromkeys("ABCDE", VALUES) | {"F": LOWER}
    load(study, team(values, region=REGIONS))
    review = study.review(date=day(30), pdf=False)
    (item,) = review.actions.to_dict("records")
    assert (item["interviewer"], item["label"]) == ("F", "Watch")
    assert "shares their region South, which may explain it" in item["evidence"]
    assert "neutral tone" not in (review.folder / "feedback" / "F.html").read_text("utf-8")
    assert "region South" in " ".join(study.explain("F")[0].summary)


TO_0 = [max(value, 0) for value in VALUES]


def in_the_south(values, first):
    return record("." * 20, "A", first, values=values, region="South")


def test_an_alert_from_where_someone_works_alone_says_so_and_returns_only_if_it_goes_on(study):
    in_the_north = team(dict.fromkeys("ABCDEF", VALUES), region=dict.fromkeys("ABCDEF", "North"))
    load(study, in_the_north + in_the_south(TO_0, 21))
    review = study.review(date=day(45), pdf=False)
    (evidence,) = review.actions["evidence"]
    assert "of values at 0 in 20 of their interviews (colleagues" in evidence
    assert "Hardly any colleague shares their region South" in evidence
    assert "A works partly where or as hardly any colleague does" in pack_of(review)
    assert set(study.explain("A")[0].tables["Alerts"]["part"]) == {"alone"}

    study.decide("check-alert", "A", reason="Talked it through")
    load(study, record("." * 20, "A", 41, region="North"))
    assert study.status().actions.empty
    load(study, in_the_south(TO_0, 61))
    assert study.status().actions["interviewer"].tolist() == ["A"]


def test_checking_an_item_is_one_decision_however_many_indicators_it_has(split):
    apart = split.tables()["variation"].query("interviewer == 'C' and team_split == 'yes'")
    assert len(apart) > 1
    split.decide("check-split", "C", reason="Talked it through")
    (entry,) = split.decisions().to_dict("records")
    assert entry["detail"].split() == apart["indicator"].tolist()
    assert split.status().actions.empty
