import ctypes
import os
import re
import sys
import time

import psutil
import pypdfium2
import pytest

from qc import QcError
from qc.render import pdf_browser, pdf_engines, pdf_weasyprint
from qc.render.inline_assets import own_file
from qc.render.printed import PrintingError
from tests.builders import configure, day, load, pages, qc, record

NAME = 'Ours </style> "&amp;" \\41 é'
posix = pytest.mark.skipif(os.name != "posix", reason="needs a program that is a script")


def fonts_of(file):
    name, found = ctypes.create_string_buffer(200), set()
    with pypdfium2.PdfDocument(file.read_bytes()) as document:
        for text in [page.get_textpage() for page in document]:
            for letter in range(text.count_chars()):
                if pypdfium2.raw.FPDFText_GetFontInfo(text, letter, name, len(name), None):
                    found.add(re.sub(r"^\w+\+|-", "", name.value.decode())[:13])
    return found


def test_each_engine_prints_headers_page_numbers_and_charts_in_one_type(study, engine):
    load(study, record("FFFF...... ..") + record("...", "B"))
    configure(study, f"name = '{NAME}'\nsimulated = true")
    summary = study.review(date=day(14))
    assert summary.warnings == []
    pack, letter = summary.folder / "meeting.pdf", summary.folder / "feedback" / "A.pdf"
    for file in (pack, letter):
        document = pages(file)
        for number, page in enumerate(document, start=1):
            numbered = f"{number} / {len(document)}"
            for part in (NAME, "Simulated data", "Review 1 · 14 January 2026", numbered):
                assert part in page
        assert "−0.5 0 0.5" in " ".join(document)  # A chart's axis.
        assert fonts_of(file) == {"SourceSansPro"}
        with pypdfium2.PdfDocument(file.read_bytes()) as opened:
            assert ("Skia" in opened.get_metadata_value("Producer")) == (engine == "browser")
            assert list(opened.get_toc())
    assert letter in study.forget("A3")
    assert letter.with_stem("B") not in study.forget("A3")


@pytest.fixture
def no_pango(monkeypatch):
    monkeypatch.delenv(pdf_engines.VARIABLE, raising=False)
    monkeypatch.setitem(sys.modules, "weasyprint", None)


@pytest.fixture
def browsers(no_pango, monkeypatch, tmp_path):
    """Programs in the place of the computer's browsers, in which `out` is the PDF to write."""

    def install(*codes):
        programs = [tmp_path / f"browser-{n}" for n in range(len(codes))]
        for program, code in zip(programs, codes, strict=True):
            program.write_text(
                f"#!{sys.executable}\nimport pathlib, sys, time\n"
                f"out = pathlib.Path(sys.argv[-2].partition('=')[2])\n{code}"
            )
            program.chmod(0o755)
        monkeypatch.setattr(pdf_browser, "installed", lambda: programs)
        return programs

    return install


def files_in(folder):
    return {file.name for file in folder.rglob("*.*")}


def test_with_no_engine_the_review_ends_well_and_the_pdfs_follow_later(study, engine, monkeypatch):
    load(study, record("FFFF"))
    with monkeypatch.context() as patch:
        patch.delenv(pdf_engines.VARIABLE)
        patch.setitem(sys.modules, "weasyprint", None)
        patch.setattr(pdf_browser, "installed", list)
        summary = study.review(date=day(14))
    assert (summary.outcome, summary.actions["kind"][0]) == ("recorded", "pause")
    assert summary.warnings == [f"The reports are HTML only. {pdf_engines.HOW_TO_GET_PDFS}"]
    assert files_in(summary.folder) == {"meeting.html", "tables.xlsx", "A.html"}
    assert study.review(date=day(14)).outcome == "unchanged"
    assert files_in(summary.folder) >= {"meeting.pdf", "A.pdf"}


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, browsers are not found by PATH")
def test_with_no_engine_the_command_prints_its_summary_and_one_line(study):
    load(study, record("FFFF"))
    bare = os.environ | {"PATH": "", pdf_engines.VARIABLE: "browser"}
    result = qc("review", cwd=study.folder, env=bare)
    assert result.returncode == 0
    assert "A: Block 1 is already failing" in result.stdout
    assert "meeting.html" in result.stdout
    assert result.stderr == f"Warning: The reports are HTML only. {pdf_engines.HOW_TO_GET_PDFS}\n"


@posix
@pytest.mark.slow("browser")
def test_a_browser_that_refuses_or_hangs_gives_way_to_the_next(browsers, monkeypatch):
    monkeypatch.setattr(pdf_browser, "TRIAL_SECONDS", 2)
    monkeypatch.setattr(pdf_browser, "_SECONDS_TO_CLOSE", 0.1)
    lingers = "out.write_text('%%EOF'); time.sleep(600)"
    *_, working = browsers("sys.exit(1)", "out.write_text('half'); time.sleep(600)", lingers)
    assert pdf_engines.first_that_works().browser == working
    assert not [p for p in psutil.Process().children() if "browser-" in " ".join(p.cmdline())]


@posix
@pytest.mark.slow("browser")
def test_a_browser_that_fails_halfway_leaves_no_mixed_set(study, browsers):
    browsers(
        "if 'Feedback for B' not in out.with_suffix('.html').read_text(): out.write_text('%%EOF')"
    )
    load(study, record(".") + record(".", "B"))
    summary = study.review(date=day(14))
    assert files_in(summary.folder) == {"meeting.html", "tables.xlsx", "A.html", "B.html"}
    assert "ended without printing" in summary.warnings[0]


@posix
def test_a_browser_too_old_for_headers_is_named(browsers, tmp_path):
    (old,) = browsers("out.write_text('/Producer (Skia/PDF m130) %%EOF')")
    assert "too old" in pdf_browser.print_page(old, "", tmp_path).complaints[0]


def test_the_engine_that_is_asked_for_is_the_only_one_tried(no_pango, monkeypatch):
    monkeypatch.setenv(pdf_engines.VARIABLE, "weasyprint")
    with pytest.raises(PrintingError, match="cannot load the Pango library"):
        pdf_engines.first_that_works()
    monkeypatch.setenv(pdf_engines.VARIABLE, "firefox")
    with pytest.raises(QcError, match="set it to weasyprint or browser"):
        pdf_engines.first_that_works()


@pytest.mark.parametrize(
    ("system", "place"),
    [
        ("win32", "Microsoft/Edge/Application/msedge.exe"),
        ("darwin", "Applications/Google Chrome.app/Contents/MacOS/Google Chrome"),
    ],
)
def test_a_browser_installed_for_one_user_is_found(system, place, tmp_path, monkeypatch):
    (tmp_path / place).parent.mkdir(parents=True)
    (tmp_path / place).touch()
    for variable in ("LOCALAPPDATA", "HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setattr("sys.platform", system)
    assert tmp_path / place in pdf_browser.installed()


@posix
def test_on_macos_the_search_for_pango_goes_through_homebrew(tmp_path, monkeypatch):
    (tmp_path / "libpango-1.0.dylib").touch()
    # The search that WeasyPrint's loader falls back on there.
    (tmp_path / "weasyprint.py").write_text(
        "from ctypes.macholib.dyld import dyld_find\nfound = dyld_find('libpango-1.0.dylib')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    monkeypatch.delitem(sys.modules, "weasyprint")
    monkeypatch.setattr(pdf_weasyprint, "_ON_MACOS", (str(tmp_path),))
    monkeypatch.setattr("sys.platform", "darwin")
    before = dict(os.environ)
    assert pdf_weasyprint.can_load()
    assert sys.modules["weasyprint"].found == str(tmp_path / "libpango-1.0.dylib")
    assert os.environ == before


def test_a_page_finds_its_own_files_whatever_the_folder_is_called(tmp_path):
    (own := tmp_path / "étude #1 50%").mkdir()
    for file in (own / "a b.png", tmp_path / "outside.png"):
        file.touch()
    for reference in ("a b.png", "a%20b.png?v=2", (own / "a b.png").as_uri()):
        assert own_file(reference, own) == own / "a b.png"
    for reference in ("../outside.png", "%2e%2e/outside.png", "missing.png"):
        assert own_file(reference, own) is None


@posix
def test_a_browser_that_a_policy_stops_is_given_up_quickly_and_the_policy_named(
    browsers, monkeypatch
):
    """Such a browser only waits. The clock is made to run a hundred times as fast."""
    browsers("time.sleep(600)")
    started, real = time.monotonic(), time.monotonic
    monkeypatch.setattr(pdf_browser.time, "monotonic", lambda: started + 100 * (real() - started))
    with pytest.raises(PrintingError, match=r"within 15 seconds.*DeveloperToolsAvailability"):
        pdf_engines.first_that_works()


@posix
def test_an_elevated_browser_is_told_not_to_start_itself_again(browsers):
    (program,) = browsers("if '--do-not-de-elevate' in sys.argv: out.write_text('%%EOF')")
    assert pdf_engines.first_that_works().browser == program
