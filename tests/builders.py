"""Small constructed studies, written as a domain expert would describe them."""

import datetime as dt
import gc
import io
import os
import re
import shutil
import subprocess
import sys
import zlib
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from itertools import count
from pathlib import Path

import pandas as pd
import pypdfium2
import pytest

from qc import Study
from qc.assessment import assess
from qc.cli import main
from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from qc.domain.fieldwork import Fieldwork
from qc.domain.instrument import EQ_5D_5L
from qc.domain.messages import with_remedies
from qc.domain.settings import Settings
from qc.render import pdf_engines
from qc.render.printed import PrintingError

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
STATES = ["11112", "21315", "14113", "15151", "31524", "52431", "43315", "24443", "54153", "55555"]
VALUES = [0.95, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.0, -0.2, -0.5]
PAIRS = [("11235", "52111"), ("12345", "32141"), ("21345", "45112"), ("31114", "12251")]
PAIRS += [("41123", "13331"), ("15111", "21134"), ("22225", "43311")]
_files = count()


def day(number):
    return dt.date(2026, 1, 1) + dt.timedelta(days=number - 1)


def interview(
    name="R1",
    interviewer="A",
    *,
    values=VALUES,
    states=STATES,
    examples=((100, "no"), (100, "yes")),
    seconds=40,
    choices="ABBABAA",
    **about,
):
    """The export rows of an interview that meets every rule, unless told otherwise."""
    times = seconds if isinstance(seconds, list) else [seconds] * len(values)
    kinds = {
        "wheelchair": [{"seconds": time, "lead_time": shown} for time, shown in examples],
        "ctto": [
            {"state": state, "value": value, "seconds": time}
            for state, value, time in zip(states, values, times, strict=False)
        ],
        "dce": [
            {"state": a, "state_b": b, "choice": choice}
            for (a, b), choice in zip(PAIRS, choices, strict=False)
        ],
    }
    return [
        {"interview": name, "interviewer": interviewer, **about, "task": kind, "order": n, **task}
        for kind, tasks in kinds.items()
        for n, task in enumerate(tasks, start=1)
    ]


def record(flags, interviewer="A", first=1, **about):
    """An interview a day: `.` passes, `F` is flagged, `?` lacks a time, `p`/`P` are pilots."""
    kinds = {
        ".": {},
        "F": {"seconds": 10},
        "?": {"seconds": None},
        "p": {"phase": "pilot"},
        "P": {"phase": "pilot", "seconds": 10},
    }
    return [
        row
        for n, flag in enumerate(flags.replace(" ", ""), start=first)
        for row in interview(
            f"{interviewer}{n}", interviewer, **{"started": str(day(n))} | about | kinds[flag]
        )
    ]


def fieldwork_of(rows):
    """Straight from export rows, without files or a store."""
    table = pd.DataFrame(rows).reset_index(drop=True)
    for name in table.columns.intersection(["lead_time", "feedback_marked", "understood"]):
        table[name] = table[name].map({"yes": True, "no": False})
    table["value"] = (table["value"].astype(float) * 20).round()
    table["slot"] = table.groupby(["interview", "task"]).cumcount() + 1
    return Fieldwork.of(table.groupby("interview").first(), table, EQ_5D_5L)


def assessed(rows, *decisions, population=None, **sections):
    settings = Settings.model_validate(sections)
    return assess(fieldwork_of(rows), decisions, settings, population=population)


def retrained(on_day, interviewer="A"):
    return Decision(kinds.RETRAINED, interviewer, options={"on": day(on_day)})


def export(folder, rows, name=None):
    path = folder / (name or f"export-{next(_files)}.csv")
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def load(study, rows, **options):
    return study.import_files(export(study.folder.parent, rows), **options)


def copy_of(study, folder):
    """Of a study in SQLite."""
    return Study(shutil.copytree(study.folder, folder))


def configure(study, text):
    """Adds settings, keeping the database that a test's study may have been given."""
    path = study.folder / "study.toml"
    own = [line for line in path.read_text("utf-8").splitlines() if line.startswith("database")]
    path.write_text("\n".join(["[study]", *own, text]), "utf-8")


def in_a_terminal(*lines):
    """Messages with their remedies, as one text."""
    return "\n".join(map(with_remedies, lines))


def snapshot(study):
    """Read anew, and not from what the study has kept in memory."""
    return {name: table.to_csv() for name, table in Study(study.folder).tables().items()}


def need_pdfs():
    """Skips a test on a computer that cannot print; fails it where QC_TEST_ENGINES is set."""
    if obstacle := obstacle_to_pdfs(os.environ.get(pdf_engines.VARIABLE)):
        (pytest.fail if os.environ.get("QC_TEST_ENGINES") else pytest.skip)(obstacle)


@cache
def obstacle_to_pdfs(_engine=None):
    try:
        pdf_engines.first_that_works()
    except PrintingError as obstacle:
        return str(obstacle)
    return None


def pages(pdf):
    need_pdfs()
    with pypdfium2.PdfDocument(pdf.read_bytes()) as document:
        return [" ".join(page.get_textpage().get_text_range().split()) for page in document]


def picture(text):
    size = 'width="90" height="30"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><text y="20">{text}</text></svg>'


def documented(page, heading, language):
    """The code blocks under a heading of the docs."""
    section = (ROOT / "docs" / page).read_text("utf-8").partition(f"# {heading}\n")[2]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)


def qc(*arguments, cwd=ROOT, **options):
    command = [sys.executable, "-m", "qc", *map(str, arguments)]
    # Never the terminal that runs the tests; and on Windows, a pipe is not in UTF-8 by itself.
    defaults = {"stdin": subprocess.DEVNULL, "env": os.environ | {"PYTHONIOENCODING": "utf-8"}}
    options = defaults | options
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, **options)


def qc_in_process(*arguments, cwd=ROOT):
    """As `qc`, for a test that is about what a command says and not about its process."""
    out, errors, status = io.StringIO(), io.StringIO(), 0
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(errors):
        patch.chdir(cwd)
        patch.setattr(sys, "argv", ["qc", *map(str, arguments)])
        patch.setattr(sys, "stdin", io.StringIO())  # Never the terminal that runs the tests.
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
        finally:
            gc.unfreeze()  # `main` expects the process to end, and stops collecting its garbage.
    if isinstance(status, str):  # Python prints such a status, and ends with 1.
        print(status, file=errors)
        status = 1
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), errors.getvalue())


CHECKS = [("11111", "22222"), ("33333", "21111"), ("11211", "23324")]


def respondent(name, *, failed=0, seconds=30, pairs=7, **about):
    """A survey respondent, who answers three checks and then four pairs. `seconds` is the time for
    each, or a list of them."""
    checks = ["AB"[(a > b) != (n < failed)] for n, (a, b) in enumerate(CHECKS)]
    taste = zlib.crc32(name.encode())
    choices = checks + ["AB"[taste >> place & 1] for place in range(4)]
    times = seconds if isinstance(seconds, list) else [seconds] * 7
    rows = zip([*CHECKS, *PAIRS[:4]], choices, times, strict=True)
    return [
        {"interview": name, "task": "dce", "order": order, "state": a, "state_b": b}
        | {"choice": choice, "seconds": time, **about}
        for order, ((a, b), choice, time) in enumerate(rows, start=1)
    ][:pairs]


def survey_of(names, **options):
    return [row for name in names for row in respondent(str(name), **options)]
