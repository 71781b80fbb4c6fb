"""What the app holds between requests. It has one user, whose requests take turns."""

import shutil
import threading
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from flask import Flask, Response, current_app, g, redirect, request
from flask.typing import ResponseReturnValue

from qc.domain.progress import Progress
from qc.study import Study
from qc.workspace import SETTINGS

if TYPE_CHECKING:
    from qc.app.jobs import Job
    from qc.app.uploads import Upload
    from qc.jobs.fit import FitSummary

_NEVER_WAIT = ("assets", "jobs")


class NoStudyError(Exception):
    """The folder holds none yet."""


@dataclass
class Desk:
    home: Path
    scratch: Path
    showing_demo: bool = False
    notices: list[list[str]] = field(default_factory=list)
    """What the next page says has been done."""
    jobs: dict[str, "Job"] = field(default_factory=dict)
    uploads: dict[str, "Upload"] = field(default_factory=dict)
    downloads: dict[tuple[str, str], Path] = field(default_factory=dict)
    fits: dict[str, "FitSummary"] = field(default_factory=dict)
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
        """The pages' own, which keeps its assessment."""
        if not self.has_study:
            raise NoStudyError
        if self.folder not in self._studies:
            self._studies[self.folder] = Study(self.folder)
        return self._studies[self.folder]

    def study_for_a_job(self, progress: Progress) -> Study:
        return Study(self.folder, progress=progress)

    def discard(self, upload: "Upload") -> None:
        self.uploads.pop(upload.key, None)
        shutil.rmtree(upload.folder, ignore_errors=True)

    def discard_copies(self) -> None:
        """After an erasure: they may hold the interview."""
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


def desk() -> Desk:
    own: Desk = current_app.extensions["desk"]
    return own


def install(app: Flask, own: Desk) -> None:
    app.extensions["desk"] = own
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
