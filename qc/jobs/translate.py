"""Writes the file in which a study translates its letters."""

from dataclasses import dataclass
from pathlib import Path

from qc.safe_files import replacing
from qc.wording.catalogues import lacking, locale_of, to_translate
from qc.wording.languages import catalogues_in, plain_code
from qc.workspace import read_settings


@dataclass(frozen=True)
class Translation:
    path: Path
    lacking: list[str]


def translate(path: Path, language: str) -> Translation:
    """It does not open the study, which is refused for as long as its language has no
    translation."""
    read_settings(path)
    templates, code = path / "templates", plain_code(language)
    locale_of(code)
    name = language.strip().replace("-", "_")
    file = catalogues_in(templates).get(code, templates / "translations" / f"{name}.po")
    text = to_translate(code, templates)
    with replacing(file.parent) as partial:
        (partial / file.name).write_bytes(text)
    return Translation(file, lacking(code, templates))
