"""Every name that outside scripts may rely on."""

import inspect
import json
import re
from contextlib import redirect_stdout
from io import StringIO

import pandas as pd
from typer.main import get_command

from qc import Study
from qc.cli import show
from qc.cli.commands import app


def commands(command, path="qc"):
    yield path
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield from (f"{path} {name}" for name in (*parameter.opts, *parameter.secondary_opts))
    for name, part in getattr(command, "commands", {}).items():
        yield from commands(part, f"{path} {name}")


def methods():
    for name, method in inspect.getmembers(Study, inspect.isroutine):
        if not name.startswith("_"):
            yield from (f"Study.{name}({p})" for p in inspect.signature(method).parameters)


def settings(folder):
    text = (Study.init(folder).folder / "study.toml").read_text("utf-8")
    for section, keys in re.findall(r"^\[(\w+)\]$(.*?)(?=^\[|\Z)", text, re.M | re.S):
        yield from (f"setting {section}.{key}" for key in re.findall(r"^# (\w+) =", keys, re.M))


def results(study, out):
    with redirect_stdout(StringIO()) as printed:
        show.status_as_json(study.status())
    for name, part in json.loads(printed.getvalue()).items():
        yield f"status {name}"
        if name in ("actions", "interviewers"):
            yield from (f"status {name}.{column}" for column in part[0])
    yield from (f"export {file.name}" for file in study.export(out))
    for table, column, meaning in pd.read_csv(out / "codebook.csv").to_numpy():
        yield f"column {table}.{column}"
        if column in ("excluded", "indicator", "verdict", "status", "pilot_gate"):
            yield from (
                f"code {column}={code}" for code in re.findall(r"[a-z0-9]+(?:_\w+)+", meaning)
            )


def surface(demo, scratch):
    found = (
        commands(get_command(app)),
        methods(),
        settings(scratch / "new"),
        results(demo, scratch / "out"),
    )
    return {name for names in found for name in names}
