"""A time rule is unknown where the part of a time that a file lost could turn it."""

import datetime as dt

import pytest

from qc import QcError
from qc.intake.parsing import dates
from tests.builders import interview, load
from tests.intake.test_import import mapping


def outcomes(study, rule="wheelchair_short"):
    return study.tables()["interviews"][rule].tolist()


def with_examples(*pairs, **options):
    return [
        row
        for n, pair in enumerate(pairs)
        for row in interview(f"R{n}", examples=[(time, "yes") for time in pair], **options)
    ]


def test_times_in_whole_minutes(study):
    rows = with_examples((1, 0), (2, 1), (2, 2), (3, 2), seconds=2)
    load(study, rows, mapping=mapping(study, '[read]\ntime = "minutes"'))
    assert outcomes(study) == ["flag", "unknown", "unknown", "pass"]


def test_times_in_tenths_of_minutes(study):
    rows = with_examples((1.4, 1.4), (1.5, 1.6), (1.5, 1.7), seconds=2)
    load(study, rows, mapping=mapping(study, '[read]\ntime = "minutes"'))
    assert outcomes(study) == ["flag", "unknown", "pass"]


@pytest.mark.parametrize(("read", "outcome"), [("", "unknown"), ("exact_times = true", "pass")])
def test_seconds_that_are_all_whole_minutes(study, read, outcome):
    load(study, with_examples((120, 60), seconds=180), mapping=mapping(study, f"[read]\n{read}"))
    assert outcomes(study) == [outcome]


def test_some_whole_minutes_among_other_times_are_exact(study):
    assert load(study, with_examples((120, 60), seconds=47)).warnings == []
    assert outcomes(study) == ["pass"]


def test_a_lead_time_rounded_to_no_minutes_does_not_say_that_it_was_skipped(study):
    rows = [row | {"wtd_seconds": 0} for row in interview(examples=[(3, None)] * 2, seconds=1)]
    load(study, rows, mapping=mapping(study, '[read]\ntime = "minutes"'))
    assert outcomes(study, "wtd_not_explained") == ["unknown"]


def test_a_time_beyond_what_was_lost_is_a_correction(study):
    load(study, with_examples((120, 60), seconds=180))
    corrected = with_examples((31, 61), seconds=181)
    with pytest.raises(QcError, match=r"(?s)1 problem.*“120” → “31”"):
        load(study, corrected)
    load(study, corrected, replace=True)
    assert outcomes(study) == ["flag"]


@pytest.mark.parametrize(
    "text", ["1767692103", "1767692103000", "1767692103000000", "1767692103.0"]
)
def test_stamps_since_1970(text):
    assert dates.stamp(text, None) == dt.datetime(2026, 1, 6, 9, 35, 3)
