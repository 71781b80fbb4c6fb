"""Writes a review's folder: the pack, the letters and the workbook."""

import unicodedata
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from qc.domain.progress import Progress
from qc.domain.release import __version__
from qc.meeting.feedback import Feedback
from qc.meeting.round import Round
from qc.protocol.rules import rules_on
from qc.render import value_charts
from qc.render.data_files import write_workbook
from qc.render.file_names import safe_names
from qc.render.pack import pack_context
from qc.render.pages import embedded_fonts, environment, fill, logo_uri
from qc.render.press import Press
from qc.results.codebook import codebook
from qc.results.tables import result_tables
from qc.wording.formats import listed
from qc.wording.languages import Language
from qc.wording.rules import rule_words


def write_reports(
    round_: Round, study_folder: Path, out: Path, *, pdf: bool, progress: Progress
) -> list[str]:
    """Without PDFs, the letters are written as HTML. Returns any warnings."""
    progress("Assessing", 0, 1)
    templates, common = study_folder / "templates", _common(round_, study_folder, screen=not pdf)
    letters = round_.letters
    names = safe_names(round_.assessment.compliance.interviewers.index)
    (out / "feedback").mkdir(parents=True)
    progress("Assessing", 1, 1)

    with closing(Press(len(letters) if pdf else 0, templates)) as press:
        for done, (letter, html) in enumerate(letter_pages(round_, study_folder, screen=not pdf)):
            progress("Writing", done, len(letters) + 1)
            stem = names[letter.interviewer]
            if pdf:
                press.hand_in(out / "feedback" / f"{stem}.pdf", html)
            else:
                (out / "feedback" / f"{stem}.html").write_text(html, encoding="utf-8")
        env, context = environment(templates), common | pack_context(round_)
        on_screen = fill(
            env, "meeting.html", **context | {"screen": True, "fonts": embedded_fonts()}
        )
        (out / "meeting.html").write_text(on_screen, encoding="utf-8")
        _workbook(round_, out / "tables.xlsx")
        progress("Writing", len(letters) + 1, len(letters) + 1)
        if not pdf:
            return []
        press.hand_in(out / "meeting.pdf", fill(env, "meeting.html", **context), keep_here=True)
        return _save_pdfs(press, len(letters) + 1, progress)


def _common(round_: Round, study_folder: Path, *, screen: bool) -> dict[str, Any]:
    settings = round_.assessment.settings
    return {
        "round": round_,
        "study": settings.study,
        "protocol": settings.protocol,
        "rules_on": rules_on(settings.protocol),
        "logo": logo_uri(study_folder, settings.study.logo),
        "version": __version__,
        "screen": screen,
        "fonts": {},
    }


def letter_pages(
    round_: Round, study_folder: Path, *, screen: bool
) -> Iterator[tuple[Feedback, str]]:
    templates, common = study_folder / "templates", _common(round_, study_folder, screen=screen)

    @cache
    def tools(code: str) -> tuple[Language, jinja2.Environment]:
        language = Language.load(code, templates)
        return language, environment(templates, language)

    for letter in round_.letters:
        language, env = tools(letter.language)
        has_values = letter.values["own"].notna().all()
        chart = value_charts.own_and_team(letter.values, language) if has_values else None
        rules = rule_words(round_.assessment.settings, language)
        yield letter, fill(env, "letter.html", letter=letter, chart=chart, rules=rules, **common)


def _workbook(round_: Round, path: Path) -> None:
    # The modelling sample is for `qc export`; a meeting has no use for a row per answer.
    tables = result_tables(
        round_.assessment, round_.facts.log, without=("ctto", "dce", "unconscious")
    )
    book = codebook(tables, round_.assessment.settings)
    if len(round_.facts.rejections):
        tables["skipped"] = round_.facts.rejections[["interview", "problem"]]
    mark = "Simulated data" if round_.assessment.settings.study.simulated else ""
    write_workbook(tables | {"codebook": book}, path, mark)


def _save_pdfs(press: Press, pages: int, progress: Progress) -> list[str]:
    missing: set[str] = set()
    warnings = []
    progress("Making PDFs", 0, pages)
    for done, (target, printed) in enumerate(press.finish(), start=1):
        target.write_bytes(printed.pdf)
        missing |= printed.missing_letters
        warnings += [f"While making the PDFs: {complaint}" for complaint in printed.complaints]
        progress("Making PDFs", done, pages)
    if missing:
        scripts = sorted({unicodedata.name(letter, "unknown").split()[0] for letter in missing})
        warnings.append(
            f"No font on this computer has {listed(sorted(missing), most=4)} ({listed(scripts)}), "
            "so the PDFs show boxes there. Install the Noto fonts (on Debian or Ubuntu: sudo apt "
            "install fonts-noto-core fonts-noto-cjk), and run the review again with --redo."
        )
    return list(dict.fromkeys(warnings))
