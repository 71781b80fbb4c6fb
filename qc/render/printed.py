"""What the two engines that make PDFs have in common."""

import mimetypes
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

from qc.domain import release

ONLY_OWN_FILES = "only files in the study's templates folder are used"


@dataclass(frozen=True)
class Printed:
    pdf: bytes
    missing_letters: set[str]
    complaints: list[str]


class PrintingError(Exception):
    """No PDF can be made here. The message says why."""


def font_faces(sources: dict[int, str]) -> str:
    """The reports' type family, from the address of each weight."""
    return "".join(
        f'@font-face {{font-family: "{release.FONT_FAMILY}"; font-weight: {weight}; '
        f'src: url("{source}")}}'
        for weight, source in sources.items()
    )


def own_file(reference: str, folder: Path) -> Path | None:
    """The file that a page refers to, if it lies in this folder, which may be on a shared drive."""
    folder = folder.resolve()
    base = f"{folder.as_uri()}/"
    url = unquote(urlsplit(urljoin(base, reference))._replace(query="", fragment="").geturl())
    if not url.startswith(unquote(base)):
        return None
    file = folder / url.removeprefix(unquote(base))
    # First by its name alone, since Windows calls on another computer to resolve a path there.
    inside = file.is_relative_to(folder) and file.resolve().is_relative_to(folder)
    return file if inside and file.is_file() else None


def kind_of(file: Path) -> str:
    return mimetypes.guess_type(file.name)[0] or "application/octet-stream"
