import re
import shutil

import pypdfium2
import pytest
from babel.messages import pofile

from qc import QcError, Study
from qc.render.mentions import mentions
from qc.render.pages import environment
from qc.wording.catalogues import load_language, sentences
from tests.builders import ROOT, configure, day, interview, load, qc_in_process, record
from tests.jobs.mail import parsed, roster

CARRY_ON = 'msgid "You can carry on"\nmsgstr "{}"\n\n'
HEADER = 'msgid ""\nmsgstr "Content-Type: text/plain; charset={}\\n"\n\n'


def catalogue(study, name, text="", encoding="utf-8"):
    file = study.folder / "templates" / "translations" / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(text.encode(encoding))
    return file


def said(study, template, code="de"):
    language = load_language(code, study.folder / "templates")
    return environment(language=language).from_string(template).render()


def test_a_right_to_left_letter_is_mirrored_and_so_is_its_mail(study, engine):
    ids = ["A10", "EG-07_x.3", "مصر12"]
    load(study, [row for name in ids for row in interview(name, started="2026-01-01")])
    shutil.copy(ROOT / "tests" / "render" / "ar.po", catalogue(study, "ar.po"))
    roster(study, "interviewer,name,language,email\nA,ليلى,ar,a@example.org")
    letter = study.review(date=day(14)).folder / "feedback" / "A.pdf"
    with pypdfium2.PdfDocument(letter.read_bytes()) as document:
        text = document[0].get_textpage()
        first_column, _ = text.search("/1/").get_next()
        last_column, _ = text.search("0.00").get_next()
        middle = document[0].get_width() / 2
        assert text.get_charbox(last_column)[0] < middle < text.get_charbox(first_column)[0]
    draft = parsed((study.send().outbox / "A.eml").read_bytes())
    assert draft["Subject"].startswith("ملاحظاتك من المراجعة 1")
    assert draft.get_body(["html"]).get_content().startswith('<div dir="rtl"><p>مرحبًا ليلى')
    assert next(draft.iter_attachments()).get_content() == letter.read_bytes()
    for file in (letter, study.folder / "outbox" / "2026-01-14" / "A.eml"):
        assert [name for name in [*ids, "A01"] if mentions(file, name)] == ids


@pytest.mark.parametrize(("file", "written"), [("pt_BR.po", "pt-BR"), ("pt-br.po", "pt_BR")])
def test_a_regional_language_is_found_however_it_is_spelt(study, file, written):
    load(study, record(".") + record(".", "B"))
    catalogue(study, file, CARRY_ON.format("Pode continuar"))
    configure(study, f'language = "{written}"')
    roster(study, f"interviewer,language\nB,{written}")
    for letter in (study.review(date=day(14), pdf=False).folder / "feedback").iterdir():
        for part in ('lang="pt-BR" dir="ltr"', "Pode continuar", "14 de janeiro de 2026"):
            assert part in letter.read_text("utf-8")


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-8-sig", "utf-8"), ("utf-8-sig", "ascii"), ("utf-16", "utf-8"), ("latin-1", "latin-1")],
)
def test_a_catalogue_is_read_as_its_editor_saved_it(study, encoding, declared):
    text = "# Notes\n" + HEADER.format(declared) + CARRY_ON.format("Schön")
    catalogue(study, "de.po", text.replace("\n", "\r\n"), encoding)
    assert said(study, '{{ _("You can carry on") }}') == "Schön"


@pytest.mark.parametrize("sign", ["%", "%%"])
def test_a_percent_sign_is_a_percent_sign(study, sign):
    text = CARRY_ON.format(f"100{sign} sicher, 5 {sign}")
    text += f'#, python-format\nmsgid "%(seconds)s s"\nmsgstr "%(seconds)s s ({sign}s)"\n\n'
    text += f'msgid "Dear colleague,"\nmsgstr "Zu 100{sign}"\n'
    catalogue(study, "de.po", text)
    assert (
        said(study, '{{ _("You can carry on") }} {{ 5 | duration }}') == "100% sicher, 5 % 5 s (%s)"
    )
    language = load_language("de", study.folder / "templates")
    assert language.translations.gettext("Dear colleague,") == "Zu 100%"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('msgid "Review %(number)s"\nmsgstr "%(Nummer)s"', "%(Nummer)s should be %(number)s"),
        ('msgid "Review %(number)s"\nmsgstr "%(number) "', "%(number) should be %(number)s"),
        (CARRY_ON.format("Schön"), "is not UTF-8"),
        (HEADER.format("Klingon") + CARRY_ON.format("Gut"), "lingon"),
        ("Weiter so", "cannot be used"),
    ],
)
def test_a_catalogue_that_cannot_work_is_refused_by_name(study, text, message):
    catalogue(study, "de.po", text, "latin-1")
    with pytest.raises(QcError, match=rf"de\.po.*{re.escape(message)}"):
        said(study, "")


def test_a_study_translates_its_letters_and_is_told_what_is_lacking(study):
    load(study, record("."))
    configure(study, 'language = "de"')
    assert "qc translate" in qc_in_process("status", cwd=study.folder).stderr
    result = qc_in_process("translate", "de", cwd=study.folder)
    file = study.folder / "templates" / "translations" / "de.po"
    assert f"{len(sentences(file.parent))} sentences to translate" in result.stdout

    with file.open("rb") as stream:
        words = pofile.read_po(stream)
    for message in words:
        message.string = message.id
    del words["Your blocks"]
    words["Team"].string = ""
    words["Date"].flags.add("fuzzy")
    words["You"].string = "Sie"
    with file.open("wb") as stream:
        pofile.write_po(stream, words)
    (warning,) = study.review(date=day(14), pdf=False).warnings
    assert warning.startswith("de.po lacks 3 sentences")
    assert set(re.findall("“(.*?)”", warning)) == {"Your blocks", "Team", "Date"}

    (file.parent.parent / "letter.html").write_text('{{ _("Our own line") }}')
    again = Study.translate(study.folder, "DE")
    assert set(again.lacking) == {"Your blocks", "Team", "Date", "Our own line"}
    assert all(part in file.read_text("utf-8") for part in ('"Sie"', '"Your blocks"', '"Our own'))


def test_a_built_in_translation_is_the_start_of_a_studys_own(study):
    own = Study.translate(study.folder, "nl")
    assert (own.lacking, "Je kunt doorgaan" in own.path.read_text("utf-8")) == ([], True)
    assert Study.translate(study.folder, "ar").path.read_text("utf-8").count("msgstr[5]")
    for slip in ("German", "../de", ""):
        with pytest.raises(QcError, match="is not the code of a language"):
            Study.translate(study.folder, slip)
