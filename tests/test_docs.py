"""The docs are run, and held to the code."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from typer.main import get_command

from qc import Study
from qc.analysis.indicators import INDICATORS
from qc.cli.commands import app
from qc.domain.models import Model
from qc.domain.settings import Settings
from qc.intake.mapping.mapping_file import FIELDS, Read
from qc.protocol.rules import RULES
from qc.results.tables import TABLES
from qc.wording.agenda import LABELS, OTHER_LABELS
from qc.wording.rules import REASONS
from tests.builders import ROOT, documented, obstacle_to_pdfs, pages, qc

DOCS = ROOT / "docs"


def read(page):
    return (DOCS / page).read_text("utf-8")


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(DOCS / "example", tmp_path / "work")


def test_the_study_in_the_terminal_runs_as_written(examples):
    here, output, obstacle = examples, "", obstacle_to_pdfs()
    pack = "meeting.html" if obstacle else "meeting.pdf"
    for line in "".join(documented("terminal.md", "Make the study", "console")).splitlines():
        if line.startswith("$ cd "):
            here /= line.removeprefix("$ cd ")
        elif line.startswith("$ qc "):
            result = qc(*shlex.split(line)[2:], cwd=here)
            html_only = obstacle and line.startswith("$ qc review") and "--no-pdf" not in line
            warning = f"Warning: The reports are HTML only. {obstacle}\n" if html_only else ""
            assert (result.returncode, result.stderr) == (0, warning), line
            output = result.stdout.replace(os.sep, "/")
        else:
            assert line.replace("meeting.pdf", pack) in output
    file = here / "reports" / "2026-02-02" / pack
    first_page = file.read_text("utf-8") if obstacle else pages(file)[0]
    assert "I03, retrained on 20 January 2026: flagged 5 of 10 (50%) before" in first_page


def test_the_python_example_prints_what_the_page_says(examples):
    (code,), (output,) = (documented("python.md", "An example", k) for k in ("python", "text"))
    command = [sys.executable, "-X", "utf8", "-c", code]
    result = subprocess.run(command, cwd=examples, capture_output=True, encoding="utf-8")
    assert (result.stdout, result.stderr) == (output, "")


def names_in(command):
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield (parameter.secondary_opts or parameter.opts)[0]
    for name, part in getattr(command, "commands", {}).items():
        yield name
        yield from names_in(part)


@pytest.mark.parametrize(
    ("documents", "names"),
    [
        ("commands.md", list(names_in(get_command(app)))),
        ("input.md mappings.md", [*FIELDS, *Read.model_fields]),
        ("results.md", [*RULES, *REASONS, *TABLES]),
        ("methods.md", INDICATORS),
        ("python.md", [name for name in vars(Study) if not name.startswith("_")]),
    ],
    ids=["commands", "input", "results", "methods", "python"],
)
def test_every_name_is_documented(documents, names):
    code = " ".join(re.findall(r"`[^`\n]+`", " ".join(map(read, documents.split()))))
    assert set(names) <= set(re.findall(r"[\w-]+", code))


def test_every_setting_is_documented_as_it_is_declared():
    rows = read("settings.md")
    for name, section in Settings().sections.items():
        for key, field in type(section).model_fields.items():
            assert re.search(rf"`{name}\.{key}` \|.*\| {re.escape(field.description)}", rows)


def test_every_choice_of_a_model_is_documented_as_it_is_declared():
    rows = read("valueset.md")
    for key, field in Model.model_fields.items():
        assert f"| `{key}` | `{json.dumps(field.default)}` | {field.description} |" in rows


def test_the_guide_explains_every_label_of_the_agenda():
    table = read("guide.md").partition("| Label |")[2].partition("\n\n")[0]
    explained = re.findall(r"^\| (\w[^|]*) \|", table, re.MULTILINE)
    assert set(explained) == {*LABELS.values(), *OTHER_LABELS}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*ROOT.glob("*.md"), *DOCS.glob("*.md")], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_picture_of_the_rules_shows_what_the_rules_do(history):
    picture = read("pictures/blocks.svg")
    blocks = [re.findall(r'href="#(\w+)"', part) for part in picture.split(">Block ")[1:]]
    flags = "".join("F" if mark == "flagged" else "." for block in blocks for mark in block)
    study = history(flags).retrain(on_day=sum(map(len, blocks[:3])) + 1)
    captions = re.findall(r"(\d+) of (\d+) flagged: (pass|fail)", picture)
    assert study.blocks == [f"{verdict} {flagged}/{size}" for flagged, size, verdict in captions]
    assert study.standing == (2, "excluded")
