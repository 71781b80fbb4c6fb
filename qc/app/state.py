"""What the app holds between requests. It has one user, whose requests take turns."""

import hashlib
import re
import shutil
import threading
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath

from flask import Flask, Response, current_app, g, redirect, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage, ImmutableMultiDict

from qc.app.recent import RecentStudies
from qc.domain.progress import Progress
from qc.domain.topics import Topic
from qc.errors import QcError, writing
from qc.intake.mapping.questionnaire import Questionnaire
from qc.meeting.consequences import Preview
from qc.meeting.outcomes import Imported, ReviewPreview
from qc.safe_files import safe_names
from qc.study import Study, open_workspace
from qc.workspace import SETTINGS, Workspace

_NEVER_WAIT = ("assets", "jobs")


class NoStudyError(Exception):
    """The folder holds no study, or none is open."""


class OtherStudyError(QcError):
    """A form is of a study that is no longer the open one."""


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
    pack: str | None = None
    """A review's pack, which can be read while the PDFs are being printed."""

    @property
    def ended(self) -> bool:
        return self.leads_to is not None

    def report(self, step: str, done: int, total: int) -> None:
        self.step, self.done, self.total = step, done, total

    def show_pack(self, page: str) -> None:
        self.pack = page


@dataclass
class Upload:
    """Files that the browser sent, which wait in a scratch folder until they are imported."""

    folder: Path
    files: list[Path]
    replace: bool = False
    skip_invalid: bool = False
    survey: bool = False
    accept: set[Topic] = field(default_factory=set)
    answers: dict[str, str] = field(default_factory=dict)
    questionnaire: Questionnaire | None = None
    mapping: Path | None = None
    """Set once the user has accepted the drafted mapping."""
    preview: Preview[Imported] | QcError | None = None
    """What importing the files would do, or why they would be refused."""

    @property
    def key(self) -> str:
        return self.folder.name

    def forget_the_answers(self) -> None:
        """Those about the data, which hold only for the files as they were read."""
        self.replace = self.skip_invalid = False
        self.accept.clear()


@dataclass
class AppState:
    folder: Path | None
    """Of the open study, or the one in which the start page offers to make it."""
    scratch: Path
    home: Path
    opening: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Every form sends it back, so that none acts on a study that was opened since."""
    notices: list[list[str]] = field(default_factory=list)
    """What the next page says has been done."""
    decided_by: str = ""
    """Who took the last decision, and so probably takes the next."""
    jobs: dict[str, Job] = field(default_factory=dict)
    uploads: dict[str, Upload] = field(default_factory=dict)
    previews: dict[str, Preview[object]] = field(default_factory=dict)
    """Those that pages have shown, under the keys that their buttons send back."""
    reviews: dict[str, ReviewPreview] = field(default_factory=dict)
    """Likewise, for reviews."""
    _study: Study | None = None

    @cached_property
    def recent(self) -> RecentStudies:
        return RecentStudies(self.home)

    @property
    def has_study(self) -> bool:
        return self.folder is not None and is_a_study(self.folder)

    @property
    def study_folder(self) -> Path:
        if self.folder is None or not self.has_study:
            raise NoStudyError
        return self.folder

    @property
    def study(self) -> Study:
        """Shared by all pages, so that its assessment is computed once. A job has its own."""
        folder = self.study_folder
        if self._study is None or self._study.folder != folder:
            self._study = Study(folder)
        return self._study

    @property
    def workspace(self) -> Workspace:
        workspace = open_workspace(self.study)
        self.recent.add(workspace.path, workspace.settings.study.name)
        return workspace

    @property
    def workspace_as_it_is(self) -> Workspace:
        """Also where the study does not open, for the pages that can mend that."""
        with suppress(QcError):
            return self.workspace
        return Workspace(self.study_folder, check=False)

    @property
    def running(self) -> list[Job]:
        return [job for job in self.jobs.values() if not job.ended]

    def open(self, folder: Path | None) -> None:
        self.refuse_while_busy()
        self.switch_to(folder)

    def refuse_while_busy(self) -> None:
        if running := self.running:
            raise QcError(f"{running[0].title} is still going on. Try again when it has ended.")

    def switch_to(self, folder: Path | None) -> None:
        if folder != self.folder:
            self.folder, self.opening = folder, uuid.uuid4().hex
            self.start_afresh()

    def start_afresh(self) -> None:
        """Drops all that the app holds of the study. After an erasure, any of it may hold the
        interview."""
        for upload in list(self.uploads.values()):
            self.discard(upload)
        for job in self.jobs.values():
            job.pack = None
        # An import's preview quotes its files. The others stay, so that open forms still work.
        for key, preview in list(self.previews.items()):
            if isinstance(preview.details, Imported):
                del self.previews[key]
        self._study = None

    def study_for_a_job(self, progress: Progress) -> Study:
        return Study(self.study_folder, progress=progress)

    def remember(self, preview: Preview[object]) -> str:
        key = uuid.uuid4().hex
        self.previews[key] = preview
        return key

    def save_upload(self, sent: list[FileStorage]) -> Upload | None:
        """None if the request brought no file."""
        if not (files := [file for file in sent if file.filename]):
            return None
        with writing("the upload"):
            upload = Upload(self.scratch / uuid.uuid4().hex, [])
            for number, file in enumerate(files):
                place = upload.folder / str(number) / _safe_name(file.filename or "")
                place.parent.mkdir(parents=True)
                file.save(place)
                upload.files.append(place)
        self.uploads[upload.key] = upload
        return upload

    def discard(self, upload: Upload) -> None:
        self.uploads.pop(upload.key, None)
        shutil.rmtree(upload.folder, ignore_errors=True)


def is_a_study(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / SETTINGS).exists()
    return False


def state() -> AppState:
    own: AppState = current_app.extensions["state"]
    return own


def install(app: Flask, own: AppState) -> None:
    app.extensions["state"] = own
    turn = threading.Lock()
    led_to: dict[bytes, str] = {}

    @app.before_request
    def take_turn() -> ResponseReturnValue | None:
        if request.blueprint in _NEVER_WAIT:
            return None
        g.has_turn = turn.acquire()
        # A browser ends the lines of a text with two characters, and pages show the first as \r.
        request.form = ImmutableMultiDict(
            [(name, text.replace("\r\n", "\n")) for name, text in request.form.items(multi=True)]
        )
        # Each form has a number of its own, so a second click is sent where the first one went.
        if request.method == "POST" and (address := led_to.get(_what_was_sent())):
            return redirect(address, 303)
        if request.blueprint != "start" and request.form.get("study", own.opening) != own.opening:
            raise OtherStudyError(
                "That page is of a study that is no longer the open one, so nothing was done. "
                "Open that study again first."
            )
        return None

    @app.after_request
    def remember(response: Response) -> Response:
        if g.get("has_turn") and response.status_code == 303 and request.form.get("once"):
            led_to[_what_was_sent()] = response.location
        return response

    @app.teardown_request
    def end_turn(_: BaseException | None) -> None:
        if g.pop("has_turn", False):
            turn.release()


def _what_was_sent() -> bytes:
    """The same for a second click, but not for a form that was gone back to and changed. It is a
    digest, since a form may hold a password."""
    files = [file.filename for file in request.files.getlist("files")]
    sent = repr([request.full_path, list(request.form.lists()), files])
    return hashlib.sha256(sent.encode()).digest()


def _safe_name(sent: str) -> str:
    """The name that the browser sent, made safe: it is never used as a path. It is kept, since its
    ending says what kind of file it is and the rest goes on record with the import."""
    name = PureWindowsPath(sent)  # It knows both kinds of slash.
    ending = name.suffix if re.fullmatch(r"\.\w{1,10}", name.suffix) else ""
    stem = name.stem.replace("(", "").replace(")", "")
    return safe_names([stem])[stem] + ending
