"""The demo's team, scripted so that every situation a review meeting deals with comes up."""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace
from itertools import product

import pandas as pd

from qc.domain.instrument import EQ_5D_5L, Instrument
from qc.simulate.designs import design_for
from qc.simulate.export import simulate
from qc.simulate.people import REGIONS, Interviewer
from qc.simulate.survey import simulate_survey

QUOTAS = """\
trait,group,share
education,primary,22
education,secondary,43
education,higher,35
urban,town,64
urban,country,36
"""

_LANGUAGES = {"I03": "nl", "I04": "fr", "I09": "fr", "I10": "nl"}
_SEED = 2026
_REVIEWS = 4
_SURVEY_RESPONDENTS = 1150
_SMALL_TEAM = ("I02", "I03", "I04", "I05", "I07", "I09")
_REGION = {"I02": "Centre", **dict.fromkeys(("I04", "I06", "I09", "I11"), "South")}
"""The others work in the North. So there is a large team, a small one, and somebody alone."""
_PACE = {
    f"I{number:02}": pace
    for number, pace in enumerate(
        (1.1, 0.9, 1, 1.2, 1, 0.95, 1.05, 0.88, 0.95, 1.15, 1, 1.1), start=1
    )
}
_AGE_GROUPS = {"18-29": 0.19, "30-44": 0.25, "45-59": 0.26, "60-74": 0.2, "75+": 0.1}


def review_dates(today: dt.date) -> list[dt.date]:
    return [today - dt.timedelta(weeks=2 * back) for back in reversed(range(_REVIEWS))]


def export(dates: list[dt.date], instrument: Instrument = EQ_5D_5L) -> pd.DataFrame:
    def day(number: int) -> dt.date:
        """The date of a day of fieldwork, which starts on day 1 and is reviewed on days 14, 28, 42
        and 56."""
        return dates[0] + dt.timedelta(days=number - 14)

    careful = {"I01": 58, "I02": 47, "I04": 52, "I06": 44, "I08": 61, "I10": 38, "I11": 49}
    team = [
        *(Interviewer(f"I{n:02}", 8, day(-9), day(-1), pilots=8) for n in range(1, 12)),
        *(Interviewer(who, count, day(1), day(55)) for who, count in careful.items()),
        # Rushes, is retrained, and recovers.
        Interviewer("I03", 10, day(1), day(13), habit="rushes", habit_share=0.6),
        Interviewer("I03", 36, day(16), day(55)),
        # Meets every rule, and steers the answers.
        Interviewer("I05", 45, day(1), day(55), habit="pushes_to_minus_1", habit_from=day(29)),
        # Is retrained, and relapses.
        Interviewer("I07", 10, day(15), day(27), habit="skips_lead_time", habit_share=0.5),
        Interviewer("I07", 10, day(30), day(41)),
        Interviewer("I07", 12, day(43), day(55), habit="skips_lead_time", habit_share=0.5),
        # Starts to hurry.
        Interviewer("I09", 30, day(1), day(41)),
        Interviewer("I09", 7, day(43), day(55), habit="rushes", habit_share=0.6),
        Interviewer("I12", 3, day(48), day(55), pilots=3),
    ]
    if len({interviewer.id for interviewer in team}) > instrument.team[1]:
        team = [interviewer for interviewer in team if interviewer.id in _SMALL_TEAM]
    team = [
        replace(each, region=_REGION.get(each.id, "North"), pace=_PACE[each.id]) for each in team
    ]
    rows = simulate(team, _SEED, design_for(instrument), varied=True)
    # One interview is uploaded twice.
    twice = rows[rows["interview"] == rows.loc[rows["interviewer"] == "I02", "interview"].iloc[-1]]
    return pd.concat([rows, twice.assign(interview=twice["interview"] + "b")], ignore_index=True)


def roster(team: Collection[str]) -> str:
    """No mail can reach an address at example.org."""
    rows = (
        f"{who},,{_LANGUAGES.get(who, '')},,,{who.lower()}@example.org\n" for who in sorted(team)
    )
    return "interviewer,name,language,team,aliases,email\n" + "".join(rows)


def survey(dates: list[dt.date], instrument: Instrument) -> pd.DataFrame:
    """It runs from the second review to the day before the last."""
    last_day = dates[-1] - dt.timedelta(days=1)
    return simulate_survey(_SURVEY_RESPONDENTS, _SEED, instrument, dates[1], last_day)


def population() -> pd.DataFrame:
    rows = [
        (region, sex, ages, round(4_500_000 * REGIONS[region] * _AGE_GROUPS[ages]))
        for region, sex, ages in product(REGIONS, ("female", "male"), _AGE_GROUPS)
    ]
    return pd.DataFrame(rows, columns=["region", "sex", "age_group", "population"])
