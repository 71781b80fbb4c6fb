"""Builds the simulated study, with the same jobs that a manager would run."""

import datetime as dt
from pathlib import Path

from qc.domain.decisions import Decision, Kind
from qc.domain.instrument import Instrument
from qc.domain.progress import Progress, silent
from qc.errors import QcError, writing
from qc.jobs.decide import record_decision
from qc.jobs.import_ import Delivery
from qc.jobs.init import create
from qc.jobs.review import Request, hold_review
from qc.simulate import demo_team

_SETTINGS = """\
[study]
name = "Demo {instrument}"
instrument = "{instrument}"
simulated = true
# Named here, so that the demo never reaches a team's shared database.
database = "sqlite:///study.db"
"""


def build_demo(path: Path, instrument: Instrument, progress: Progress) -> None:
    with writing(path):
        if path.exists() and any(path.iterdir()):
            raise QcError(f"{path} is not empty. Remove it, or name another folder.")
        folder = create(path, _SETTINGS.format(instrument=instrument.name))
        (path / "roster.csv").write_text(demo_team.ROSTER, encoding="utf-8")
        demo_team.population().to_csv(path / "population.csv", index=False)
        (path / "exports").mkdir()
    dates = demo_team.review_dates(dt.date.today())
    export = demo_team.export(dates, instrument)
    for number, date in enumerate(dates, start=1):
        last = date == dates[-1]
        progress("Earlier reviews", number - 1, len(dates) - 1)
        file = path / "exports" / f"{date}.csv"
        with writing(file):
            export[export["started"].dt.date <= date].to_csv(file, index=False)
        request = Request(Delivery([file]), date, pdf=last)
        summary = hold_review(folder, request, progress if last else silent)
        actions = summary.actions
        due = actions.loc[actions["command"].str.startswith("qc decide retrained"), "interviewer"]
        if len(due) and not last:
            on = date + dt.timedelta(days=1)
            retrained = Decision(Kind.RETRAINED, "", "Went through the examples", on, who="demo")
            record_decision(folder, retrained, list(due))
