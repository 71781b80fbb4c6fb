"""Takes a known study through its cumulative exports, with one mishap drawn at random."""

import datetime as dt
import random
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

from qc import QcError, Study
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.builders import copy_of, export
from tests.intake.test_files import stored

EXPORTS = 3
CAN_BE_EMPTY = ["started", "age", "sex", "region", "person_id", "phase"]
CAN_BE_EMPTY += ["seconds", "moves", "lead_time", "wtd_seconds", "feedback_marked", "choice"]


@cache
def fieldwork(seed=0):
    """Three interviewers over six weeks, as text, with the export that first has each row."""
    team = [Interviewer(f"I0{n}", 21, last_day=dt.date(2026, 2, 15)) for n in (1, 2, 3)]
    rows = simulate(team, seed)
    fortnight = (rows["started"] - rows["started"].min().normalize()).dt.days // 14 + 1
    rows["interview"] = rows["interview"].str.removeprefix("R")
    return rows.astype("str").fillna("").astype(object), fortnight


def exported(number, seed=0):
    rows, fortnight = fieldwork(seed)
    return rows[fortnight <= number].copy()


def changed(rows, hit, column, change):
    """The rows with the filled cells of one column changed, where they are hit."""
    cells = rows.loc[hit & (rows[column] != ""), column]
    return rows.assign(
        **{column: change(cells).astype(str).reindex(rows.index).fillna(rows[column])}
    )


def emptied(rows, hit, column):
    return rows.assign(**{column: rows[column].mask(hit, "")})


def moved(rows, hit, column):
    return emptied(rows, hit, column).assign(**{f"v2-{column}": rows[column].where(hit, "")})


def dates_moved(rows, hit, **by):
    return changed(rows, hit, "started", lambda c: pd.to_datetime(c) + pd.DateOffset(**by))


def times_scaled(rows, hit, factor):
    return changed(rows, hit, "seconds", lambda c: (c.astype(float) * factor).round(4))


def saved_by_a_spreadsheet_abroad(cells):
    """Day-first dates, of which a month-first spreadsheet has converted what it could."""
    dates = pd.to_datetime(cells)
    as_text = dates.dt.strftime("%d/%m/%Y %H:%M:%S")
    return dates.dt.strftime("%Y-%d-%m %H:%M:%S").where(dates.dt.day <= 12, as_text)


def as_a_running_clock(rows, hit):
    so_far = rows["seconds"].astype(float).groupby(rows["interview"]).cumsum()
    return changed(rows, hit, "seconds", lambda cells: so_far[cells.index])


def with_one_time(rows, hit, how):
    """Each task has its interview's `sum` or `median`."""
    whole = rows["seconds"].astype(float).groupby(rows["interview"]).transform(how)
    return changed(rows, hit, "seconds", lambda cells: whole[cells.index])


def is_the_second_example(rows):
    return (rows["task"] == "wheelchair") & (rows["order"] == "2")


def with_an_id_used_again(rows, draw):
    """The latest interview has a stored one's id, and takes its place in the export."""
    taken, latest = f"{draw.randint(1, 21):04}", rows["interview"].iloc[-1]
    return rows[rows["interview"] != taken].replace({"interview": {latest: taken}})


def _respelt(column, *changes):
    return lambda rows, hit, draw: (column, changed(rows, hit, column, draw.choice(changes)))


def _of_a_column(change):
    def mishap(rows, hit, draw):
        column = draw.choice(CAN_BE_EMPTY)
        return column, change(rows, hit, column)

    return mishap


# Each returns the column that it spoils, and the rows. These can hit one interviewer's device.
OF_A_DEVICE = {
    "emptied": _of_a_column(emptied),
    "moved": _of_a_column(moved),
    "unit": lambda rows, hit, draw: (
        "seconds",
        times_scaled(rows, hit, draw.choice([1000, 100, 60, 10, 1 / 60, 1 / 1000, 0])),
    ),
    "clock": lambda rows, hit, draw: (
        "started",
        dates_moved(rows, hit, years=draw.choice([-56, -26, -16, -1, 10])),
    ),
    "nobody": _respelt("interviewer", *(lambda c, n=name: c.map(lambda _: n) for name in ".?-")),
    "login": _respelt("interviewer", lambda c: c.str.lower(), lambda c: c.str.replace("0", "")),
    "running clock": lambda rows, hit, draw: ("seconds", as_a_running_clock(rows, hit)),
    "one time": lambda rows, hit, draw: (
        "seconds",
        with_one_time(rows, hit, draw.choice(["sum", "median"])),
    ),
    "example lost": lambda rows, hit, draw: ("task", rows[~(hit & is_the_second_example(rows))]),
    "one example's unit": lambda rows, hit, draw: (
        "seconds",
        times_scaled(rows, hit & is_the_second_example(rows), draw.choice([1000, 1 / 60, 0])),
    ),
    "sex codes": _respelt("sex", lambda c: c.map({"female": "2", "male": "1"})),
}
# These come with a new version of the form, or with the way an export is made.
OF_A_FORM = {
    "one side": _respelt("choice", lambda c: c.str[:0] + "A"),
    "scale": _respelt(
        "value", lambda c: -c.astype(float), lambda c: (1 - c.astype(float)).round(2)
    ),
    "minus signs": _respelt("value", lambda c: c.str.lstrip("-")),
    "yes and no": _respelt(
        "lead_time",
        *(lambda c, y=y, n=n: c.map({"yes": y, "no": n}) for y, n in ("nn", "yy", "ny")),
    ),
    "age groups": _respelt("age", lambda c: c.astype(int) // 15),
    "task lost": lambda rows, hit, draw: (
        "task",
        rows[
            ~(
                hit
                & (rows["task"] == draw.choice(["wheelchair", "ctto", "dce"]))
                & (rows["order"] == "2")
            )
        ],
    ),
    "region codes": _respelt(
        "region",
        lambda c: c.map({"North": "1", "Centre": "2", "South": "3"}),
        lambda c: c.str.upper(),
        lambda c: c.map({"North": "Nord", "Centre": "Mitte", "South": "Süd"}),
    ),
    "one login": _respelt("interviewer", lambda c: c.map(lambda _: "tablet")),
    "a login each": lambda rows, hit, draw: (
        "interviewer",
        changed(rows, hit, "interviewer", lambda c: "s" + rows["interview"][c.index].str[::-1]),
    ),
    "letters": _respelt("sex", lambda c: c.map({"female": "M", "male": "H"})),
}
# These hit the stored interviews too, so they need an earlier export.
OF_A_FILE = {
    "dropped": _of_a_column(lambda rows, _, column: rows.drop(columns=column)),
    "renamed": _of_a_column(lambda rows, _, column: rows.rename(columns={column: "Q17"})),
    "ids": _respelt("interview", lambda c: c.astype(int), lambda c: "uuid:" + c.str[::-1]),
    "time zone": lambda rows, hit, draw: (
        "started",
        dates_moved(rows, hit, hours=draw.choice([-5, -1, 1, 2])),
    ),
    "dates": _respelt(
        "started",
        saved_by_a_spreadsheet_abroad,
        *(
            lambda c, form=form: pd.to_datetime(c).dt.strftime(f"{form} %H:%M:%S")
            for form in ("%d/%m/%y", "%y/%m/%d", "%m/%d/%Y", "%d.%m.%Y")
        ),
    ),
    "id used again": lambda rows, _, draw: ("interview", with_an_id_used_again(rows, draw)),
    "deleted": lambda rows, _, draw: ("", rows[rows["interview"] != f"{draw.randint(1, 21):04}"]),
    "marks": _respelt("seconds", lambda c: c + ",000", lambda c: c + ".000"),
}
# These leave only valid cells, and cannot always be seen. The benchmark reports how often.
CAN_BE_UNSEEN = {
    "sides reversed": _respelt("choice", lambda c: c.map({"A": "B", "B": "A"})),
    "minutes lost": _respelt("seconds", lambda c: c.astype(float) % 60),
    "digits reversed": _respelt("state", lambda c: c.str[::-1]),
    "three weeks late": lambda rows, hit, draw: ("started", dates_moved(rows, hit, days=21)),
    "one interview's times lost": lambda rows, hit, draw: (
        "seconds",
        emptied(rows, rows["interview"] == rows["interview"].iloc[-1], "seconds"),
    ),
}
ALWAYS_SHOWN = [*OF_A_DEVICE, *OF_A_FORM, *OF_A_FILE]
MISHAPS = OF_A_DEVICE | OF_A_FORM | OF_A_FILE | CAN_BE_UNSEEN


def _study_of(seed):
    """Ten trials in a row share a study, since its clean imports take longer than a trial."""
    return seed // 10


def with_a_mishap(seed, name=None):
    """The number of the export that it hits, the column that it spoils, and that export."""
    draw = random.Random(seed)
    name = name or draw.choice(ALWAYS_SHOWN)
    number = draw.randint(2 if name in OF_A_FILE else 1, EXPORTS)
    rows, (_, fortnight) = exported(number, _study_of(seed)), fieldwork(_study_of(seed))
    hit = pd.Series(True, rows.index)
    if name not in OF_A_FILE:
        # In the first export it has to spare some interviews, or nothing could show it.
        later_half = rows["interview"].astype(int) > rows["interview"].nunique() / 2
        hit = fortnight[rows.index] == number if number > 1 else later_half
        if name in OF_A_DEVICE and draw.random() < 0.5:
            late_enough = rows["interview"].astype(int) > 6
            hit = (fortnight[rows.index] == number) & (rows["interviewer"] == "I02") & late_enough
    return number, *MISHAPS[name](rows, hit, draw)


@cache
def _clean_studies(seed):
    """A study before the first export, and after each. The folder lasts as long as the process."""
    folder = tempfile.TemporaryDirectory()
    studies = [Study.init(Path(folder.name) / "0")]
    for number in range(1, EXPORTS + 1):
        studies.append(copy_of(studies[-1], Path(folder.name) / str(number)))
        file = export(Path(folder.name), exported(number, seed))
        studies[-1].import_files(file)
    return folder, studies


def outcome(seed, name=None):
    """The `truth` is stored; or `nothing` is, and the column is named; or it is `unseen`."""
    number, column, rows = with_a_mishap(seed, name)
    _, clean = _clean_studies(_study_of(seed))
    with tempfile.TemporaryDirectory() as folder:
        study = copy_of(clean[number - 1], Path(folder) / "study")
        try:
            study.import_files(export(Path(folder), rows))
        except QcError as stop:
            assert _same(study, clean[number - 1])
            return "nothing" if not column or f"“{column}”" in str(stop) else "misnamed"
        # What was deleted on the platform is no longer the truth.
        return "truth" if column and _same(study, clean[number]) else "unseen"


def _same(study, truth):
    return all(
        ours.equals(theirs) for ours, theirs in zip(stored(study), stored(truth), strict=True)
    )
