"""What keeps `make test` quick.

Each shortcut leaves out work that its test does not look at. A full run takes none of them, so a
fault in the work that was left out still shows there.
"""

import gc
import io
import os
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout

import pandas as pd
import pytest
from hypothesis import Phase, settings
from jinja2 import FileSystemBytecodeCache

from qc.cli import main
from qc.render import reports
from qc.results.tables import TABLES, plain
from qc.wording.agenda import as_table, word_agenda
from qc.workspace import Workspace
from tests.builders import ROOT, load, picture, qc

# The tests are run on Windows to find what differs there, which a shortcut could hide.
FULL_RUN = bool(os.environ.get("QC_TEST_SLOW")) or os.name == "nt"
_imported = {}


def examples(*, quick, full):
    """The settings of a property test. A quick run reports a failing case as it found it, since
    shrinking it can take minutes."""
    if FULL_RUN:
        return settings(max_examples=full)
    return settings(max_examples=quick, phases=[Phase.explicit, Phase.generate])


def start_with(study, rows):
    """As `load`, for a test that is not about importing. Where an earlier test has imported the
    same rows into the same study, its database is copied."""
    database, settings = study.folder / "study.db", study.folder / "study.toml"
    if FULL_RUN or not database.exists():
        load(study, rows)
        return
    start = (database.read_bytes(), settings.read_bytes(), pd.DataFrame(rows).to_csv())
    if start in _imported:
        database.write_bytes(_imported[start])
        Workspace(study.folder).keep_receipts()
    else:
        load(study, rows)
        _imported[start] = database.read_bytes()


def result_table(study, name):
    """One of `study.tables()`, without computing the others."""
    if FULL_RUN:
        return study.tables()[name]
    return plain(TABLES[name](study.overview().round.assessment))


def count_stored(study):
    """`study.status().stored`, without computing the alerts and the findings."""
    if FULL_RUN:
        return study.status().stored
    return len(study.overview().round.assessment.fieldwork.interviews)


def actions_of(study):
    """`study.status().actions`, without computing the findings."""
    if FULL_RUN:
        return study.status().actions
    now = study.overview().round
    return as_table(word_agenda(now.agenda, now.assessment.settings))


@contextmanager
def without_charts():
    """Reviews write all their text, but draw no chart and leave the workbook empty."""
    if FULL_RUN:
        yield
        return
    chart = picture("A chart")
    stand_ins = {
        "value_charts.pooled": chart,
        "value_charts.face_validity": chart,
        "value_charts.of_the_survey": chart,
        "interviewer_charts.funnels": [chart],
        "interviewer_charts.trends": [chart],
        "interviewer_charts.progress": chart,
        "interviewer_charts.effort_chart": chart,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, drawn in stand_ins.items():
            patch.setattr(f"qc.render.{name}", lambda *_, drawn=drawn, **__: drawn)
        patch.setattr("qc.render.reports._workbook", lambda _, file: file.touch())
        yield


def keep_compiled_templates(patch, folder):
    """Each review has its own Jinja environment, which would compile the same templates again."""
    if FULL_RUN:
        return
    make = reports.environment

    def environment(own_templates, language=None):
        made = make(own_templates, language)
        # The pack and the letters share templates, which compile differently for a translation.
        made.bytecode_cache = FileSystemBytecodeCache(
            folder, "letter-%s" if language else "pack-%s"
        )
        return made

    patch.setattr(reports, "environment", environment)


def qc_in_process(*arguments, cwd=ROOT):
    """As `qc`, without the second that a new Python needs to load pandas."""
    if FULL_RUN:
        return qc(*arguments, cwd=cwd)
    try:
        return _as_a_process(main, ["qc", *map(str, arguments)], cwd)
    finally:
        gc.unfreeze()  # `main` expects the process to end, and stops collecting its garbage.


def python_in_process(code, *, cwd):
    """As `python -c`."""
    if FULL_RUN:
        command = [sys.executable, "-X", "utf8", "-c", code]
        return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    return _as_a_process(lambda: exec(code, {"__name__": "__main__"}), ["-c"], cwd)


def _as_a_process(run, argv, cwd):
    out, errors, status = io.StringIO(), io.StringIO(), 0
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(errors):
        patch.chdir(cwd)
        patch.setattr(sys, "argv", argv)
        patch.setattr(sys, "stdin", io.StringIO())  # Never the terminal that runs the tests.
        try:
            run()
        except SystemExit as end:
            status = end.code or 0
    if isinstance(status, str):  # Python prints such a status, and ends with 1.
        print(status, file=errors)
        status = 1
    return subprocess.CompletedProcess(argv, status, out.getvalue(), errors.getvalue())
