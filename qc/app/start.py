"""The start page: open a recent study or one in another folder, make one, or look at the demo."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from qc.app import jobs
from qc.app.pages import REFUSED, done, page
from qc.app.settings import typed_value
from qc.app.state import is_a_study, state
from qc.domain.instrument import EQ_5D_5L, INSTRUMENTS
from qc.domain.progress import Progress
from qc.domain.toml_files import BadKeysError
from qc.errors import QcError, writing
from qc.jobs.demo import build_demo
from qc.jobs.init import place_warnings
from qc.safe_files import safe_names, unused_path
from qc.study import Study
from qc.workspace import DATABASE

blueprint = Blueprint("start", __name__, url_prefix="/start")

PROGRAM_VARIABLE = "QC_PROGRAM_FOLDER"
"""Set by the portable program to its own folder, which a newer release will replace."""


@blueprint.get("")
def choose() -> ResponseReturnValue:
    return _start_page({"demo": jobs.refusal()})


@blueprint.post("")
def make() -> ResponseReturnValue:
    own, typed = state(), request.form
    try:
        own.refuse_while_busy()
        given = {
            key: typed_value(f"study.{key}", [typed.get(key, "")]) for key in ("name", "target")
        }
        folder = _folder_for(given["name"] or "Our study")
        made = Study.init(folder, instrument=typed.get("instrument", ""), **given)
    except BadKeysError as refusal:
        return _start_page(dict(refusal.problems), REFUSED)
    except QcError as refusal:
        return _start_page({"folder": refusal}, REFUSED)
    own.open(folder)
    return done([f"Made a study in {folder}.", *made.warnings()], url_for("today.steps"))


@blueprint.post("/open")
def open_study() -> ResponseReturnValue:
    folder = _typed_folder(request.form.get("folder", ""))
    if not is_a_study(folder):
        return redirect(url_for(".browse", folder=folder), 303)
    _refuse_inside_the_program(folder)
    state().open(folder)
    if warnings := place_warnings(folder):
        return done(warnings, url_for("today.steps"))
    return redirect(url_for("today.steps"), 303)


@blueprint.post("/forget")
def take_off_the_list() -> ResponseReturnValue:
    own, folder = state(), Path(request.form.get("folder", ""))
    own.recent.remove(folder)
    if folder == own.folder and not own.has_study:
        own.open(None)
    return redirect(url_for(".choose"), 303)


@blueprint.get("/folders")
def browse() -> ResponseReturnValue:
    """Lists folders, and never files."""
    typed = request.args.get("folder", "")
    folder, inside, error = _typed_folder(typed) if typed else state().home, [], None
    try:
        inside = [each for each in folder.iterdir() if _is_a_plain_folder(each)]
    except (OSError, ValueError):
        error = f"There is no folder {folder}, or it cannot be read. Check its name."
    return page(
        "folders",
        folder=folder,
        inside=sorted(inside, key=lambda each: each.name.casefold()),
        is_a_study=is_a_study,
        drives=getattr(os, "listdrives", list)(),  # Only Windows has them.
        error=error,
    )


@blueprint.post("/demo")
def open_demo() -> ResponseReturnValue:
    own = state()
    own.refuse_while_busy()
    folder = own.recent.usual_place / "Demo"

    def build(progress: Progress) -> jobs.Finished:
        if not is_a_study(folder):
            # Under another name until it is whole, in case the app is closed meanwhile.
            shutil.rmtree(unfinished := folder.with_name(".Demo-unfinished"), ignore_errors=True)
            build_demo(unfinished, EQ_5D_5L, progress, with_commands=False)
            with writing(folder):
                unfinished.rename(folder)
        own.switch_to(folder)
        return jobs.Finished(url_for("today.steps"))

    return jobs.start("Making the demo", build, form=url_for(".choose"))


def _start_page(errors: dict[str, object], status: int = 200) -> ResponseReturnValue:
    own = state()
    empty = own.folder if not own.has_study else None
    is_gone = empty in own.recent.names
    lacks_settings = empty is not None and (empty / DATABASE).is_file()
    return page(
        "start",
        status,
        recent={folder: (name, is_a_study(folder)) for folder, name in own.recent.names.items()},
        gone=empty if is_gone and not lacks_settings else None,
        lacks_settings=lacks_settings,
        offered=empty if lacks_settings or not is_gone else None,
        usual_place=own.recent.usual_place,
        warnings=place_warnings(empty) if empty else [],
        instruments=list(INSTRUMENTS),
        errors=errors,
    )


def _folder_for(name: str) -> Path:
    """The folder that was typed or, if that holds other things, a new one inside it."""
    own, typed = state(), request.form.get("folder", "").strip()
    place = _typed_folder(typed)
    if not typed.isprintable():
        raise QcError("No folder can have that name. Type it again.")
    _refuse_inside_the_program(place)
    if is_a_study(place):
        raise QcError(f"{place} holds a study already. Open that one, or name another folder.")
    with writing(place):
        if typed and (place == own.folder or not place.exists() or not any(place.iterdir())):
            return place
        stem = safe_names([name])[name].partition("~")[0]
        return unused_path(place, stem, before_number=" ")


def _typed_folder(typed: str) -> Path:
    """Windows puts quotes around a path that is copied from Explorer."""
    text = os.path.expanduser(typed.strip().strip('"'))  # noqa: PTH111 (it never raises)
    return Path(os.path.normpath(state().recent.usual_place / text))


def _refuse_inside_the_program(folder: Path) -> None:
    program = os.environ.get(PROGRAM_VARIABLE)
    if program and folder.resolve().is_relative_to(Path(program).resolve()):
        raise QcError(
            f"{folder} is inside eqvt-qc’s own folder, where a study would be lost with the next "
            "release. Keep the study elsewhere, and open it from there."
        )


def _is_a_plain_folder(path: Path) -> bool:
    with suppress(OSError):
        return path.is_dir() and not path.name.startswith((".", "$"))
    return False
