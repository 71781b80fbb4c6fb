"""Builds the simulated study, with the same jobs that a manager would run."""

import datetime as dt
from pathlib import Path

from qc.domain import decision_kinds as kinds
from qc.domain.cache import Cache
from qc.domain.instrument import Instrument
from qc.domain.progress import Progress, silent
from qc.domain.verdicts import Status
from qc.errors import QcError, writing
from qc.jobs.decide import Decide
from qc.jobs.import_ import Import
from qc.jobs.init import create
from qc.jobs.review import ReviewRequest, hold_review
from qc.simulate import demo_team
from qc.workspace import Workspace

_SETTINGS = """\
[study]
name = "Demo {instrument}"
instrument = "{instrument}"
simulated = true
traits = ["education", "urban"]
# Named here, so that the demo never reaches a team's shared database.
database = "sqlite:///study.db"

[sample]
rake = true
"""


def build_demo(
    path: Path, instrument: Instrument, progress: Progress, *, with_commands: bool = True
) -> None:
    dates = demo_team.review_dates(dt.date.today())
    export = demo_team.export(dates, instrument)
    with writing(path):
        if path.exists() and any(path.iterdir()):
            raise QcError(f"{path} is not empty. Remove it, or name another folder.")
        create(path, _SETTINGS.format(instrument=instrument.name))
        roster = demo_team.roster(set(export["interviewer"]))
        (path / "roster.csv").write_text(roster, encoding="utf-8")
        demo_team.population().to_csv(path / "population.csv", index=False)
        (path / "quotas.csv").write_text(demo_team.QUOTAS, encoding="utf-8")
        (path / "exports").mkdir()
    cache = Cache()
    for number, date in enumerate(dates, start=1):
        last = date == dates[-1]
        progress("Earlier reviews", number - 1, len(dates) - 1)
        file = path / "exports" / f"{date}.csv"
        with writing(file):
            export[export["started"].dt.date <= date].to_csv(file, index=False)
        workspace = Workspace(path, cache, progress if last else silent)
        if last and instrument.dce_is_a_survey:
            survey = path / "exports" / "survey.csv"
            with writing(survey):
                demo_team.survey(dates, instrument).to_csv(survey, index=False)
            workspace.apply(Import([survey], survey=True))
        asked = ReviewRequest(
            Import([file]), date, pdf=last, annex=last, with_commands=with_commands
        )
        hold_review(workspace, asked)
        if not last and (due := _to_be_retrained(workspace)):
            on = {"on": date + dt.timedelta(days=1)}
            workspace.apply(Decide(kinds.RETRAINED, due, "Went through the examples", "demo", on))


def _to_be_retrained(workspace: Workspace) -> list[str]:
    records = workspace.today().assessment.compliance.records.values()
    return [
        r.interviewer for r in records if r.status is Status.RETRAIN and not r.beyond_retraining
    ]
