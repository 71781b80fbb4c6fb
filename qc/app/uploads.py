"""Files that the browser sends. They wait in a scratch folder; their names are never paths."""

import re
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from flask import request

from qc.app.desk import desk
from qc.errors import QcError, writing
from qc.intake.mapping.questionnaire import Questionnaire
from qc.intake.merging.update import ImportSummary
from qc.render.files import safe_names


@dataclass
class Upload:
    folder: Path
    files: list[Path]
    replace: bool = False
    skip_invalid: bool = False
    answers: dict[str, str] = field(default_factory=dict)
    questionnaire: Questionnaire | None = None
    mapping: Path | None = None
    """Once it has been accepted."""
    foretold: ImportSummary | QcError | None = None

    @property
    def key(self) -> str:
        return self.folder.name


def save_uploads() -> Upload | None:
    """None if the request brought no file."""
    sent = [file for file in request.files.getlist("files") if file.filename]
    if not sent:
        return None
    own = desk()
    with writing("the upload"):
        upload = Upload(own.new_scratch_folder(), [])
        for number, file in enumerate(sent):
            place = upload.folder / str(number) / _own_name(file.filename or "")
            place.parent.mkdir()
            file.save(place)
            upload.files.append(place)
    own.uploads[upload.key] = upload
    return upload


def _own_name(sent: str) -> str:
    """Its ending says what kind of file it is, and the rest goes on record with the import."""
    name = PureWindowsPath(sent)  # It knows both kinds of slash.
    ending = name.suffix if re.fullmatch(r"\.\w{1,10}", name.suffix) else ""
    stem = name.stem.replace("(", "").replace(")", "")
    return safe_names([stem])[stem] + ending
