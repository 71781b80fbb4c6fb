"""Every name that the user docs promise to outside scripts.

At a release, add its names to the list with `python -m tests.interface.surface`.
"""

import inspect
import json
import re
import tempfile
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import pandas as pd
from typer.main import get_command

import qc
from qc import Study
from qc.cli import show
from qc.cli.commands import app
from qc.domain.mail import Fate
from qc.domain.models import Model
from qc.intake.mapping.mapping_file import FIELDS, Read, Table
from tests.builders import ROOT, STATES, VALUES, export, interview, survey_of

RELEASED = Path(__file__).parent / "released.txt"
PYTHON = (ROOT / "docs" / "python.md").read_text("utf-8").partition("`overview()`")[0]
"""The page on `Study`, without its last lines, which are about what serves the app."""
CODED = ("excluded", "indicator", "verdict", "status", "pilot_gate", "censored", "alert")
"""The columns whose line in the codebook lists their codes."""
OF_A_RUN = ("column", "code", "export", "file", "returns", "status")
"""The first words of the names that only a study that is run can show."""


def declared_names(scratch):
    return {
        *(f"qc.{name}" for name in qc.__all__),
        *commands(get_command(app)),
        *methods(),
        *settings(scratch / "new"),
        *(f"setting models.NAME.{key}" for key in Model.model_fields),
        *(f"input {field}" for field in FIELDS),
        *(f"mapping {key}" for key in Table.model_fields),
        *(f"mapping read.{key}" for key in Read.model_fields),
        *(f"fate {fate}" for fate in Fate),
        *template_blocks(),
    }


def commands(command, path="qc"):
    yield path
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield from (f"{path} {name}" for name in parameter.secondary_opts or parameter.opts)
    for name, part in getattr(command, "commands", {}).items():
        yield from commands(part, f"{path} {name}")


def methods():
    """Each keyword, and the place of each argument that the docs give without one."""
    for name, method in inspect.getmembers(Study, inspect.isroutine):
        shown = re.search(rf"`(?:Study\.)?{name}\(([^`]*)\)`".replace("__init__", "Study"), PYTHON)
        if not shown:
            continue
        yield f"Study.{name}"
        parameters = [p for p in inspect.signature(method).parameters.values() if p.name != "self"]
        for place, parameter in enumerate(parameters):
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                yield f"Study.{name}({parameter.name})"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD and place <= shown[1].count(","):
                yield f"Study.{name}({parameter.name}) is argument {place + 1}"


def settings(folder):
    text = (Study.init(folder).folder / "study.toml").read_text("utf-8")
    for section, keys in re.findall(r"^\[(\w+)\]$(.*?)(?=^\[|\Z)", text, re.M | re.S):
        yield from (f"setting {section}.{key}" for key in re.findall(r"^# (\w+) =", keys, re.M))


def template_blocks():
    layout = (ROOT / "templates" / "page.html").read_text("utf-8")
    for page in ("letter.html", "meeting.html"):
        text = layout + (ROOT / "templates" / page).read_text("utf-8")
        yield from (f"block {page} {name}" for name in re.findall(r"{%-? block (\w+)", text))


def names_of_a_run(scratch):
    """Takes the demo through every job, with what it lacks for the optional tables."""
    study = Study.demo(scratch / "demo")
    more = [
        row
        for number in range(20)
        for row in interview(
            f"X{number}",
            "I01",
            states=[*STATES, "unconscious"],
            values=[*VALUES, -0.2],
            mode=("video", "face to face")[number % 2],
        )
    ]
    file = export(scratch, more)
    (study.folder / "municipalities.csv").write_text(
        "municipality,region,population\nA,North,900\nB,Centre,900\nC,South,900\n", "utf-8"
    )
    study.import_files(
        export(scratch, survey_of(range(5), sex="female")), survey=True, accept="empty"
    )
    study.set_member("I01", email="i01@example.org")
    study.configure({"models.plain": {"form": "mult8"}})
    returned = {
        "draft_mapping": study.draft_mapping(file, out=scratch / "mapping.toml"),
        "import_files": study.import_files(file, accept=["times", "empty"]),
        "review": study.review(redo=True),
        "letters": study.letters("I01"),
        "send": study.send(),
        "send.letters": study.send().letters[0],
        "explain": study.explain("I01")[0],
        "plan": study.plan(seed=1),
        "translate": Study.translate(study.folder, "de"),
    }
    # One candidate shows the comparison's columns, and all of them would take minutes.
    with patch("qc.valueset.comparison.candidates", lambda _: [Model(form="mult8")]):
        returned["fit"] = study.fit(scratch / "fit", model="plain", compare=True)
    return {
        *(f"returns {job}.{name}" for job, result in returned.items() for name in parts(result)),
        *(f"returns review.actions.{column}" for column in returned["review"].actions),
        *(f"returns status.{name}" for name in vars(study.status())),
        *status_fields(study),
        *exported(study, scratch / "out"),
        *written("review", returned["review"].folder.iterdir()),
        *written("fit", returned["fit"].files),
        *written("plan", returned["plan"].files),
    }


def parts(result):
    """Those of its attributes that the docs name."""
    named = set(re.findall(r"`(\w+)`", PYTHON))
    return [name for name in dir(result) if name in named]


def status_fields(study):
    with redirect_stdout(StringIO()) as printed:
        show.status_as_json(study.status())
    for name, part in json.loads(printed.getvalue()).items():
        yield f"status {name}"
        if name in ("actions", "interviewers"):
            yield from (f"status {name}.{column}" for column in part[0])


def exported(study, out):
    yield from (f"export {file.name}" for file in study.export(out, xlsx=True, stata=True))
    for table, column, meaning in pd.read_csv(out / "codebook.csv").to_numpy():
        yield f"column {table}.{column}"
        if column in CODED:
            yield from (f"code {column}={code}" for code in codes_in(meaning))


def codes_in(meaning):
    """From “a, b or c; remark”, or from “remark. a: words; b: words”."""
    if explained := re.findall(r"[.;] (\w+): ", meaning):
        return explained
    listing = re.split(r"[.;]", meaning)[0].removeprefix("One of ").rpartition(": ")[2]
    return set(re.split(r", | or ", listing)) - {"blank"}


def written(job, files):
    for file in files:
        yield f"file {job} {file.name}"
        if file.suffix == ".csv":
            yield from (f"column {job} {file.stem}.{name}" for name in pd.read_csv(file).columns)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        names = declared_names(Path(scratch)) | names_of_a_run(Path(scratch))
    names |= set(RELEASED.read_text("utf-8").splitlines())
    RELEASED.write_text("".join(f"{name}\n" for name in sorted(names)), "utf-8")
