"""Withdrawn consent: erases an interview, and finds the files that still mention it."""

import html
import re
import zipfile
from pathlib import Path

import pypdfium2

from qc.jobs.folder import Folder
from qc.jobs.importing import PROBLEMS
from qc.jobs.naming import known
from qc.store.history import load_facts
from qc.store.interviews import erase


def forget(folder: Folder, interview: str) -> list[Path]:
    with folder.database.writing() as connection:
        facts = load_facts(connection, folder.settings.instrument)
        # Run again, it finishes what a fault interrupted and lists the files once more.
        if interview not in facts.forgotten:
            stored = [*facts.fieldwork.interviews.index, *facts.rejections["interview"]]
            known(interview, stored, "interview")
            found = folder.assess(facts).findings
            about_it = (found[["interview", "other_interview"]] == interview).any(axis=1)
            erase(connection, interview, list(found.loc[about_it, "code"]))
    folder.database.compact()
    files = [*folder.reports.rglob("*"), *folder.backups.glob("*"), folder.path / PROBLEMS]
    return sorted(file for file in files if file.is_file() and _mentions(file, interview))


def _mentions(file: Path, interview: str) -> bool:
    try:
        if file.suffix == ".db":
            return interview.encode() in file.read_bytes()
        text = _text(file)
    except (OSError, zipfile.BadZipFile, pypdfium2.PdfiumError):
        return True  # What cannot be read cannot be cleared.
    # A page may break a long id over lines.
    letters = r"\s*".join(re.escape(letter) for letter in interview if not letter.isspace())
    return re.search(rf"(?<!\w){letters}(?!\w)", text) is not None


def _text(file: Path) -> str:
    if file.suffix == ".pdf":
        with pypdfium2.PdfDocument(file.read_bytes()) as document:
            pages = "\n".join(page.get_textpage().get_text_range() for page in document)
        return pages.replace("\ufffe", "-")  # How a hyphen at the end of a line is reported.
    if file.suffix == ".xlsx":
        with zipfile.ZipFile(file) as workbook:
            xml = b"".join(workbook.read(part) for part in workbook.namelist()).decode(
                errors="replace"
            )
        return html.unescape("\n".join(re.findall(r"<t[ >][^<]*", xml)))
    text = file.read_text(encoding="utf-8", errors="replace")
    if file.suffix in (".html", ".svg"):
        return html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", "\n", text, flags=re.DOTALL))
    return text
