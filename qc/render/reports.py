"""Writes a review's folder: the pack, its annex, the letters and the workbook."""

import shutil
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2

from qc.domain.mail import WrittenLetter
from qc.domain.messages import Message
from qc.domain.progress import Progress, silent
from qc.domain.release import __version__
from qc.domain.remedies import REDO_THE_REVIEW, InTheTerminal
from qc.meeting.letters import Feedback
from qc.meeting.round import Round
from qc.protocol.rules import rules_on
from qc.render.annex import annex_context
from qc.render.inline_assets import embedded_fonts
from qc.render.pages import environment, fill, logo_uri
from qc.render.pdf_pool import PdfPool
from qc.render.printed import PrintingError
from qc.render.table_files import write_workbook
from qc.render.values_over_team import values_over_team
from qc.results.codebook import codebook
from qc.results.tables import result_tables
from qc.safe_files import safe_names
from qc.wording.catalogues import lacking, load_language
from qc.wording.formats import counted, listed
from qc.wording.languages import Language, catalogues_in, plain_code
from qc.wording.rules import rule_words

_SHARE_OF_LETTERS_FIRST = 0.4
"""Printing this share of the letters takes about as long as preparing the pack."""


def write_reports(
    round_: Round,
    study_folder: Path,
    out: Path,
    *,
    pdf: bool,
    annex: bool,
    redone: bool,
    with_commands: bool,
    progress: Progress,
    show_pack: Callable[[str], None] | None = None,
) -> list[str]:
    """Writes the review's files to `out`, and returns any warnings. If PDFs are not wanted or
    cannot be made, the letters are HTML. `show_pack` gets the pack before the PDFs are done."""
    write = partial(
        _write, round_, study_folder, out, annex, redone, with_commands, progress, show_pack
    )
    progress("Assessing", 0, 1)
    pages = len(round_.assessment.compliance.records)
    warnings = _as_pdf_or_html(write, pages, study_folder, out, "reports", pdf=pdf)
    return [*_untranslated(round_.letters, study_folder / "templates"), *warnings]


def write_letters(
    round_: Round,
    letters: list[tuple[Feedback, WrittenLetter]],
    study_folder: Path,
    out: Path,
    *,
    pdf: bool,
    progress: Progress,
) -> list[str]:
    """As `write_reports`, for some letters alone."""

    def write(pool: PdfPool | None) -> list[str]:
        page_of = _letter_pages(round_, study_folder, screen=pool is None)
        for done, (letter, record) in enumerate(letters):
            progress("Writing", done, len(letters))
            _save_letter(page_of(letter, record.replaces), out, record.stem, pool)
        progress("Writing", len(letters), len(letters))
        return _save_pdfs(pool, len(letters), progress) if pool else []

    warnings = _as_pdf_or_html(write, len(letters), study_folder, out, "letters", pdf=pdf)
    written = [letter for letter, _ in letters]
    return [*_untranslated(written, study_folder / "templates"), *warnings]


def write_annex(round_: Round, study_folder: Path, out: Path, *, pdf: bool) -> list[str]:
    """As `write_reports`, for the annex alone."""

    def write(pool: PdfPool | None) -> list[str]:
        _save_annex(round_, study_folder, out, pool)
        return _save_pdfs(pool, 1, silent) if pool else []

    return _as_pdf_or_html(write, 1, study_folder, out, "annex’s pages", pdf=pdf)


def _save_pack(
    round_: Round, study_folder: Path, out: Path, pool: PdfPool | None, *, with_commands: bool
) -> str:
    # Imported here, so that the first letters do not wait for matplotlib.
    from qc.render.pack import pack_context

    context = pack_context(round_, with_commands=with_commands)
    return _save_both("meeting", context, round_, study_folder, out, pool)


def _save_annex(round_: Round, study_folder: Path, out: Path, pool: PdfPool | None) -> None:
    _save_both("annex", annex_context(round_.assessment), round_, study_folder, out, pool)


def _save_both(
    name: str,
    context: dict[str, Any],
    round_: Round,
    study_folder: Path,
    out: Path,
    pool: PdfPool | None,
) -> str:
    """Saves a report as a PDF, if there is a pool, and as a page for the screen, which it
    returns."""
    env = environment(study_folder / "templates")
    context = _common(round_, study_folder, screen=False) | context
    if pool:
        pool.submit(out / f"{name}.pdf", fill(env, f"{name}.html", **context))
    page = fill(env, f"{name}.html", **context | {"screen": True, "fonts": embedded_fonts()})
    (out / f"{name}.html").write_text(page, encoding="utf-8")
    return page


def _as_pdf_or_html(
    write: Callable[[PdfPool | None], list[str]],
    pages: int,
    study_folder: Path,
    out: Path,
    what: str,
    *,
    pdf: bool,
) -> list[str]:
    warnings: list[str] = []
    if pdf:
        try:
            with closing(PdfPool(pages, study_folder / "templates")) as pool:
                return write(pool)
        except PrintingError as obstacle:
            warnings.append(Message(f"The {what} are HTML only.", *obstacle.args))
            shutil.rmtree(out, ignore_errors=True)
            out.mkdir(parents=True)
    return warnings + write(None)


def _save_letter(html: str, folder: Path, stem: str, pool: PdfPool | None) -> None:
    if pool:
        pool.submit(folder / f"{stem}.pdf", html)
    else:
        (folder / f"{stem}.html").write_text(html, encoding="utf-8")


def _write(
    round_: Round,
    study_folder: Path,
    out: Path,
    annex: bool,
    redone: bool,
    with_commands: bool,
    progress: Progress,
    show_pack: Callable[[str], None] | None,
    pool: PdfPool | None,
) -> list[str]:
    names = safe_names(round_.assessment.compliance.records)
    (out / "feedback").mkdir(parents=True)
    steps = len(round_.letters) + 1 + annex
    progress("Assessing", 1, 1)
    pages = enumerate(letter_pages(round_, study_folder, screen=pool is None, redone=redone))

    def save_letters(some: Iterable[tuple[int, tuple[Feedback, str]]]) -> None:
        for done, (letter, html) in some:
            progress("Writing", done, steps)
            _save_letter(html, out / "feedback", names[letter.interviewer], pool)

    # The pack takes longest to print, so it is submitted early. Some letters go first, to keep the
    # PDF workers busy while the pack is being prepared.
    save_letters(islice(pages, int(len(round_.letters) * _SHARE_OF_LETTERS_FIRST)))
    pack = _save_pack(round_, study_folder, out, pool, with_commands=with_commands)
    if show_pack:
        show_pack(pack)
    save_letters(pages)
    if annex:
        _save_annex(round_, study_folder, out, pool)
    _workbook(round_, out / "tables.xlsx")
    progress("Writing", steps, steps)
    return _save_pdfs(pool, steps, progress) if pool else []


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
    round_: Round, study_folder: Path, *, screen: bool, redone: bool = False
) -> Iterator[tuple[Feedback, str]]:
    page_of = _letter_pages(round_, study_folder, screen=screen)
    return ((letter, page_of(letter, redone)) for letter in round_.letters)


def _letter_pages(
    round_: Round, study_folder: Path, *, screen: bool
) -> Callable[[Feedback, bool], str]:
    templates, common = study_folder / "templates", _common(round_, study_folder, screen=screen)

    @cache
    def language_and_environment(code: str) -> tuple[Language, jinja2.Environment]:
        language = load_language(code, templates)
        return language, environment(templates, language)

    def page_of(letter: Feedback, replaces: bool) -> str:
        language, env = language_and_environment(letter.language)
        has_values = letter.values["own"].notna().all()
        chart = (
            values_over_team(letter.values, language, width=100, height=28) if has_values else None
        )
        rules = rule_words(round_.assessment.settings, language)
        context = {"letter": letter, "chart": chart, "rules": rules, "redone": replaces}
        return fill(env, "letter.html", **context, **common)

    return page_of


def _untranslated(letters: list[Feedback], templates: Path) -> Iterator[str]:
    used = {plain_code(letter.language) for letter in letters}
    for code, file in catalogues_in(templates).items():
        if code in used and (sentences := lacking(code, templates)):
            yield (
                Message(
                    f"{file.name} lacks {counted(len(sentences), 'sentence')}, for which the "
                    f"letters use English: {listed(f'“{sentence}”' for sentence in sentences)}. "
                    "Ask its translator to add them.",
                    InTheTerminal("Give each a place in that file", f"qc translate {file.stem}"),
                )
            )


def _workbook(round_: Round, path: Path) -> None:
    # The modelling sample is for `qc export`; a meeting has no use for a row per answer.
    tables = result_tables(
        round_.assessment, round_.facts.log, without=("ctto", "dce", "unconscious")
    )
    book = codebook(tables, round_.assessment.settings)
    if len(round_.facts.skipped):
        tables["skipped"] = round_.facts.skipped[["interview", "problem"]]
    mark = "Simulated data" if round_.assessment.settings.study.simulated else ""
    write_workbook(tables | {"codebook": book}, path, mark)


def _save_pdfs(pool: PdfPool, pages: int, progress: Progress) -> list[str]:
    missing: set[str] = set()
    warnings = []
    progress("Making PDFs", 0, pages)
    for done, (target, printed) in enumerate(pool.finish(), start=1):
        target.write_bytes(printed.pdf)
        missing |= printed.missing_letters
        warnings += [f"While making the PDFs: {complaint}" for complaint in printed.complaints]
        progress("Making PDFs", done, pages)
    if missing:
        scripts = sorted({unicodedata.name(letter, "unknown").split()[0] for letter in missing})
        warnings.append(
            Message(
                f"No font on this computer has {listed(sorted(missing), most=4)} "
                f"({listed(scripts)}), so the PDFs show boxes there. Install the Noto fonts, "
                "and redo the review.",
                InTheTerminal(
                    "On Debian or Ubuntu", "sudo apt install fonts-noto-core fonts-noto-cjk"
                ),
                REDO_THE_REVIEW,
            )
        )
    return list(dict.fromkeys(warnings))
