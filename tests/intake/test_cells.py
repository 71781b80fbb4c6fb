import datetime as dt

import pytest

from qc.domain.instrument import EQ_5D_5L
from qc.intake.formats.grid import cell_text
from qc.intake.parsing import cells, dates
from qc.intake.parsing.readings import orders_shown

STATE_WORDS = cells.vocabulary("state", {})


@pytest.mark.parametrize(
    ("text", "scale", "twentieths"),
    [
        ("0.0500000119", "value", 1),
        ("−0,95", "value", -19),
        (".5", "value", 10),
        ("5e-2", "value", 1),
        ("2", "disutility", -20),
        ("10.5", "years", 1),
    ],
)
def test_values(text, scale, twentieths):
    assert cells.value(text, scale) == twentieths


@pytest.mark.parametrize(
    ("text", "why"), [("1.05", "off the scale"), ("0.33", "between"), ("inf", "not a number")]
)
def test_bad_values(text, why):
    with pytest.raises(cells.BadCellError, match=why):
        cells.value(text, "value")


@pytest.mark.parametrize(
    ("text", "unit", "seconds"),
    [
        ("90", "seconds", 90),
        ("90500", "milliseconds", 90.5),
        ("1,5", "minutes", 90),
        ("1:30", "seconds", 90),
        ("0:01:30", "seconds", 90),
        ("01:30:00", "m:ss", 90),
        ("0.00104166667", "days", 90),
        (cell_text(dt.timedelta(seconds=90)), "seconds", 90),
        (cell_text(dt.time(0, 1, 30)), "seconds", 90),
    ],
)
def test_durations(text, unit, seconds):
    assert cells.duration(text, unit) == seconds


def test_a_comma_before_three_digits_is_read_as_its_column_says():
    assert (cells.number("1,234", ","), cells.number("1,234", ".")) == (1.234, 1234)


@pytest.mark.parametrize(
    ("text", "state"),
    [
        ("55555.0", "55555"),
        ("1 2 3 4 5", "12345"),
        ("Unconscious", "unconscious"),
        ("0", "wheelchair"),
        ("Wheelchair", "wheelchair"),
    ],
)
def test_states(text, state):
    assert cells.state(text, STATE_WORDS, EQ_5D_5L) == state


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-31 14:30",
        "2026-01-31T14:30:00+01:00",
        "31/01/2026 14:30",
        "31.1.26 14:30",
        "1/31/2026 2:30 PM",
        "31 januari 2026 14u30",
        "31 janv. 2026 à 14h30",
        "Jan 31, 2026 14:30",
        "31jan2026 14:30:00",
        "46053.604166667",
    ],
)
def test_dates(text):
    order = next(iter(orders_shown([text])), None)
    assert dates.moment(text, order) == dt.datetime(2026, 1, 31, 14, 30)
