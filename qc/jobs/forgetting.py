"""Withdrawn consent: erases an interview, and finds the files that still mention it."""

import html
import re
import zipfile
from pathlib import Path

import pypdfium2
from sqlalchemy import Connection

from qc.assessment import Assessment
from qc.domain.records import Facts
from qc.jobs.deciding import DRY_RUN
from qc.jobs.folder import Folder
from qc.jobs.importing import PROBLEMS
from qc.jobs.naming import known
from qc.meeting.consequences import consequences
from qc.store.compacting import compact
from qc.store.interviews import erase
from qc.wording.consequences import word_consequences


def forget(folder: Folder, interview: str) -> list[Path]:
    with folder.database.writing() as connection:
        facts = folder.facts(connection)
        # Run again, it finishes what a fault interrupted and lists the files once more.
        if interview not in facts.forgotten:
            _erase(connection, interview, facts, folder.assess(facts))
    compact(folder.database)
    places = (folder.reports, folder.backups)
    files = [*(file for place in places for file in place.rglob("*")), folder.path / PROBLEMS]
    return sorted(file for file in files if file.is_file() and _mentions(file, interview))


def foretell_forgetting(folder: Folder, interview: str) -> list[str]:
    with folder.database.writing(commit=False) as connection:
        facts = folder.facts(connection)
        if interview in facts.forgotten:
            return [DRY_RUN, f"{interview} is erased already."]
        before = folder.assess(facts)
        _erase(connection, interview, facts, before)
        after = folder.assess(folder.facts(connection))
    lines = [DRY_RUN, *word_consequences(consequences(before, after))]
    if interview in after.erased.index:
        lines.append("No block, strike or status changes: its place and its flag are kept.")
    return lines


def _erase(connection: Connection, interview: str, facts: Facts, assessment: Assessment) -> None:
    stored = [*facts.fieldwork.interviews.index, *facts.rejections["interview"]]
    known(interview, stored, "interview")
    flagged = assessment.compliance.interviews["flagged"].dropna().get(interview)
    erase(connection, interview, flagged, assessment.findings_about([interview]))


def _mentions(file: Path, interview: str) -> bool:
    try:
        if file.suffix.startswith(".db"):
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
