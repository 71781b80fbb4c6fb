"""The fits and exports that a study keeps in its folder `results`.

Each has a dated folder, with a record of what is in it and of whose answers it holds. Only the
files on that record are ever served or deleted, so the user's own are safe there.
"""

import datetime as dt
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from qc.domain.records import now
from qc.domain.survey_ids import own_id
from qc.errors import QcError, writing
from qc.meeting.fingerprint import basis
from qc.meeting.round import Round
from qc.safe_files import check_writable, safe_names, unused_path
from qc.workspace import Workspace

_RECORD = "about.json"


class KeptResult(BaseModel):
    folder: Path = Field(default=Path(), exclude=True)
    kind: Literal["export", "fit"]
    made: dt.datetime
    valid: int
    """The interviews in the modelling sample at the time."""
    basis: str
    """Changes with any import, decision, erasure or setting."""
    respondents: list[str]
    """Whose answers it holds: everyone's for an export, and the sample's for a fit."""
    files: list[str] = []
    model: str = ""
    headlines: list[str] = []
    notes: list[str] = []

    @property
    def paths(self) -> list[Path]:
        found = (file for file in sorted(self.folder.iterdir()) if file.name in self.files)
        return [file for file in found if file.is_file() and not file.is_symlink()]

    def is_behind(self, today: Round) -> bool:
        return self.basis != basis(today)

    def holds_any(self, erased: Collection[str], stored: Collection[str]) -> bool:
        """A survey respondent may have been an interview when it was made, under their own id."""
        names = {*erased, *(own_id(key) for key in erased if own_id(key) not in stored)}
        return bool(names) and not names.isdisjoint(self.respondents)


def kept_results(workspace: Workspace) -> list[KeptResult]:
    """The latest first."""
    found = []
    for record in workspace.results.glob(f"*/{_RECORD}"):
        with suppress(OSError, ValidationError):
            if not record.parent.is_symlink():
                own = KeptResult.model_validate_json(record.read_bytes())
                found.append(own.model_copy(update={"folder": record.parent}))
    return sorted(found, key=lambda each: (each.made, each.folder.name), reverse=True)


@contextmanager
def keeping(
    workspace: Workspace, kind: Literal["export", "fit"], model: str = ""
) -> Iterator[KeptResult]:
    """Gives a new result, whose folder the caller fills. It is on record once the block ends."""
    today, made = workspace.today(), now()
    assessment = today.assessment
    sample = [*assessment.sample.valid, *assessment.survey.sample.valid]
    result = KeptResult(
        folder=_new_folder(workspace, f"{made:%Y-%m-%d-%H%M}-{kind}-{model}".rstrip("-")),
        kind=kind,
        made=made,
        valid=len(assessment.sample.valid),
        basis=basis(today),
        respondents=today.facts.stored_ids if kind == "export" else sample,
        model=model,
    )
    try:
        yield result
        if workspace.facts().forgotten != today.facts.forgotten:
            raise QcError("An interview was erased meanwhile, so nothing was kept. Try again.")
        with writing(result.folder):
            result.files = sorted(file.name for file in result.folder.iterdir())
            (result.folder / _RECORD).write_text(result.model_dump_json(), encoding="utf-8")
    except BaseException:
        shutil.rmtree(result.folder, ignore_errors=True)
        raise


def delete(results: Collection[KeptResult]) -> None:
    """A record goes last, so that a fault leaves what remains on the list."""
    check_writable(file for result in results for file in result.paths)
    for result in results:
        with writing(result.folder):
            for file in (*result.paths, result.folder / _RECORD):
                file.unlink()
        with suppress(OSError):  # It stays if the user has put files of their own in it.
            result.folder.rmdir()


def _new_folder(workspace: Workspace, title: str) -> Path:
    with writing(workspace.results):
        folder = unused_path(workspace.results, safe_names([title])[title])
        folder.mkdir(parents=True)
    return folder
