"""What the app holds between requests. It has one user, whose requests take turns."""

import re
import shutil
import threading
import uuid
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

from flask import Flask, Response, current_app, g, redirect, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage

from qc.domain.progress import Progress
from qc.errors import QcError, writing
from qc.intake.mapping.questionnaire import Questionnaire
from qc.meeting.consequences import Imported, Preview, ReviewPreview
from qc.render.files import safe_names
from qc.study import Study
from qc.workspace import SETTINGS

if TYPE_CHECKING:  # Its libraries load only when a value set is fitted.
    from qc.jobs.fit import FitSummary

_NEVER_WAIT = ("assets", "jobs")


class NoStudyError(Exception):
    """The folder holds no study yet."""


@dataclass
class Job:
    """Long work that runs in a thread, while a page shows its progress."""

    title: str
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    step: str = "Starting"
    done: int = 0
    total: int = 1
    error: QcError | None = None
    leads_to: str | None = None

    @property
    def ended(self) -> bool:
        return self.leads_to is not None

    def report(self, step: str, done: int, total: int) -> None:
        self.step, self.done, self.total = step, done, total


@dataclass
class Upload:
    """Files that the browser sent, which wait in a scratch folder until they are imported."""

    folder: Path
    files: list[Path]
    replace: bool = False
    skip_invalid: bool = False
    survey: bool = False
    answers: dict[str, str] = field(default_factory=dict)
    questionnaire: Questionnaire | None = None
    mapping: Path | None = None
    """Set once the user has accepted the drafted mapping."""
    preview: Preview[Imported] | QcError | None = None
    """What importing the files would do, or why they would be refused."""

    @property
    def key(self) -> str:
        return self.folder.name


@dataclass
class AppState:
    home: Path
    scratch: Path
    showing_demo: bool = False
    notices: list[list[str]] = field(default_factory=list)
    """What the next page says has been done."""
    jobs: dict[str, Job] = field(default_factory=dict)
    uploads: dict[str, Upload] = field(default_factory=dict)
    downloads: dict[tuple[str, str], Path] = field(default_factory=dict)
    fits: dict[str, "FitSummary"] = field(default_factory=dict)
    previews: dict[str, Preview[object]] = field(default_factory=dict)
    """Those that pages have shown, under the keys that their buttons send back."""
    reviews: dict[str, ReviewPreview] = field(default_factory=dict)
    """Likewise, for reviews."""
    _studies: dict[Path, Study] = field(default_factory=dict)

    @property
    def demo_folder(self) -> Path:
        return self.home / "demo"

    @property
    def folder(self) -> Path:
        return self.demo_folder if self.showing_demo else self.home

    @property
    def has_study(self) -> bool:
        return (self.folder / SETTINGS).exists()

    @property
    def study(self) -> Study:
        """Shared by all pages, so that its assessment is computed once. A job has its own."""
        if not self.has_study:
            raise NoStudyError
        if self.folder not in self._studies:
            self._studies[self.folder] = Study(self.folder)
        return self._studies[self.folder]

    def study_for_a_job(self, progress: Progress) -> Study:
        return Study(self.folder, progress=progress)

    def remember(self, preview: Preview[object]) -> str:
        key = uuid.uuid4().hex
        self.previews[key] = preview
        return key

    def save_upload(self, sent: list[FileStorage]) -> Upload | None:
        """None if the request brought no file."""
        if not (files := [file for file in sent if file.filename]):
            return None
        with writing("the upload"):
            upload = Upload(self.new_scratch_folder(), [])
            for number, file in enumerate(files):
                place = upload.folder / str(number) / _safe_name(file.filename or "")
                place.parent.mkdir()
                file.save(place)
                upload.files.append(place)
        self.uploads[upload.key] = upload
        return upload

    def discard(self, upload: Upload) -> None:
        self.uploads.pop(upload.key, None)
        shutil.rmtree(upload.folder, ignore_errors=True)

    def discard_copies(self) -> None:
        """After an erasure: uploads, downloads and fits may all hold the interview."""
        for upload in list(self.uploads.values()):
            self.discard(upload)
        for file in self.downloads.values():
            shutil.rmtree(
                self.scratch / file.relative_to(self.scratch).parts[0], ignore_errors=True
            )
        self.downloads.clear()
        self.fits.clear()

    def offer(self, key: str, file: Path) -> None:
        self.downloads[key, file.name] = file

    def new_scratch_folder(self) -> Path:
        folder = self.scratch / uuid.uuid4().hex
        folder.mkdir()
        return folder


def state() -> AppState:
    own: AppState = current_app.extensions["state"]
    return own


def install(app: Flask, own: AppState) -> None:
    app.extensions["state"] = own
    turn = threading.Lock()
    led_to: dict[str, str] = {}

    @app.before_request
    def take_turn() -> ResponseReturnValue | None:
        if request.blueprint in _NEVER_WAIT:
            return None
        g.has_turn = turn.acquire()
        # Each form has a number of its own, so a second click is sent where the first one went.
        if request.method == "POST" and (address := led_to.get(request.form.get("once", ""))):
            return redirect(address, 303)
        return None

    @app.after_request
    def remember(response: Response) -> Response:
        if g.get("has_turn") and response.status_code == 303 and request.form.get("once"):
            led_to[request.form["once"]] = response.location
        return response

    @app.teardown_request
    def end_turn(_: BaseException | None) -> None:
        if g.pop("has_turn", False):
            turn.release()


def _safe_name(sent: str) -> str:
    """The name that the browser sent, made safe: it is never used as a path. It is kept, since its
    ending says what kind of file it is and the rest goes on record with the import."""
    name = PureWindowsPath(sent)  # It knows both kinds of slash.
    ending = name.suffix if re.fullmatch(r"\.\w{1,10}", name.suffix) else ""
    stem = name.stem.replace("(", "").replace(")", "")
    return safe_names([stem])[stem] + ending
