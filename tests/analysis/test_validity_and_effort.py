import pytest

from tests.builders import assessed, interview


def test_the_milder_state_is_the_one_with_the_lower_severity():
    def milder_chosen(choice):
        rows = interview(choices=choice)
        rows[-1] |= {"state": "11112", "state_b": "44444"}
        return assessed(rows).validity.team["milder_chosen"]

    assert (milder_chosen("A"), milder_chosen("B")) == (1, 0)


def test_time_on_the_first_screen_is_never_negative():
    rows = interview()
    for row in rows[2:12]:
        row["wtd_seconds"] = 10
    rows[2]["wtd_seconds"] = 900  # More than the whole task took.
    assert assessed(rows).effort["ctto_first_screen_seconds"].tolist() == pytest.approx([30])
