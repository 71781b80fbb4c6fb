"""Gettext catalogues: reading them as translators save them, and writing one to translate."""

import codecs
import gettext
import io
import re
from functools import cache
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages import Catalog, Message, extract, mofile, pofile

from qc.analysis.indicators import INDICATORS
from qc.domain import release
from qc.domain.toml_files import read_text
from qc.errors import QcError
from qc.wording.languages import ENGLISH, Language, catalogue_for, plain_code

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_PLACEHOLDER = re.compile(r"%\(\w+\)s")
_ATTEMPTED = re.compile(r"%\(\w+\)\w?")
_PERCENT = re.compile(rf"({_PLACEHOLDER.pattern})|%%?")

Sentence = str | tuple[str, ...]
"""A sentence that holds a count has a singular and a plural."""

_WORDING = Path(__file__).parent
_SOURCES = [("**.py", "python"), ("**.html", "jinja2")]
_OPTIONS = {"**.html": {"trimmed": "true", "encoding": "utf-8-sig"}}


def load_language(code: str, own_templates: Path) -> Language:
    code, file = plain_code(code), catalogue_for(code, own_templates)
    if file is None:
        return Language(code, gettext.NullTranslations())
    return Language(code, compiled(read_catalogue(file, code)))


def locale_of(code: str) -> Locale:
    try:
        return Locale.parse(code)
    except (UnknownLocaleError, ValueError):
        raise QcError(f"“{code}” is not the code of a language, such as de or pt-BR.") from None


def read_catalogue(file: Path, code: str) -> Catalog:
    try:
        data = file.read_bytes()
        # A byte-order mark says how the editor saved the file, so it overrules the encoding that
        # the file declares.
        source = io.StringIO(read_text(file)) if data.startswith(_MARKS) else io.BytesIO(data)
        catalogue = pofile.read_po(source, locale_of(code), abort_invalid=True)  # type: ignore[type-var]
        catalogue.charset = "utf-8"
        gettext.c2py(catalogue.plural_expr)
        for message in catalogue:
            _check(message)
    except UnicodeDecodeError as error:
        raise QcError(f"{file} is not UTF-8 text. Save it with the encoding UTF-8.") from error
    except (pofile.PoFileError, QcError, LookupError, ValueError, OSError) as error:
        fault = str(error).rstrip(".")
        raise QcError(f"{file} cannot be used: {fault}. Mend it, or remove it.") from error
    return catalogue


def _check(message: Message) -> None:
    if not message.id or message.fuzzy:
        return
    wanted = _PLACEHOLDER.findall(" ".join(forms(message.id)))
    for found in _ATTEMPTED.findall(" ".join(forms(message.string))):
        if found not in wanted:
            remedy = f"should be {' or '.join(dict.fromkeys(wanted))}" if wanted else "has no place"
            raise ValueError(f"in the translation of “{forms(message.id)[0]}”, {found} {remedy}")


def compiled(catalogue: Catalog) -> gettext.GNUTranslations:
    """Compiles a catalogue in memory, so that an edited one needs no build step."""
    for message in catalogue:
        if message.id:
            filled_in = _PLACEHOLDER.search(" ".join(forms(message.id)))
            texts = [
                percent_escaped(text) if filled_in else text.replace("%%", "%")
                for text in forms(message.string)
            ]
            message.string = tuple(texts) if message.pluralizable else texts[0]
    stream = io.BytesIO()
    mofile.write_mo(stream, catalogue)
    return gettext.GNUTranslations(io.BytesIO(stream.getvalue()))


def percent_escaped(text: str) -> str:
    """The text with each lone percent sign doubled, so that its placeholders can be filled in. A
    sign that was doubled already stays so."""
    return _PERCENT.sub(lambda found: found[1] or "%%", text)


def forms(text: str | tuple[str, ...] | list[str] | None) -> list[str]:
    """A sentence's one form, or its singular and plurals."""
    return [text or ""] if isinstance(text, str | None) else list(text)


def sentences(own_templates: Path) -> list[Sentence]:
    advice = [indicator.advice for indicator in INDICATORS.values()]
    return list(dict.fromkeys([*_built_in(), *advice, *_found_in(own_templates)]))


@cache
def _built_in() -> list[Sentence]:
    return [*_found_in(release.TEMPLATES), *_found_in(_WORDING)]


def _found_in(folder: Path) -> list[Sentence]:
    return [found[2] for found in extract.extract_from_dir(folder, _SOURCES, _OPTIONS)]


def lacking(code: str, own_templates: Path) -> list[str]:
    """The sentences that would appear in English."""
    if plain_code(code) == ENGLISH:  # Its catalogue only rewords.
        return []
    catalogue = _catalogue(code, own_templates)
    return [forms(s)[0] for s in sentences(own_templates) if not _translated(catalogue.get(s))]


def _translated(message: Message | None) -> bool:
    return message is not None and not message.fuzzy and all(forms(message.string))


def to_translate(code: str, own_templates: Path) -> bytes:
    """The catalogue as a file to translate: every sentence, with the translations that exist
    already."""
    catalogue = _catalogue(code, own_templates)
    for sentence in sentences(own_templates):
        if catalogue.get(sentence) is None:
            message = catalogue.add(sentence)
            # Babel takes the “%)” of a chart's label for a placeholder; Poedit would insist on it.
            if "%(" not in forms(sentence)[0]:
                message.flags.discard("python-format")
    stream = io.BytesIO()
    pofile.write_po(stream, catalogue, width=100)
    return stream.getvalue()


def _catalogue(code: str, own_templates: Path) -> Catalog:
    if file := catalogue_for(code, own_templates):
        return read_catalogue(file, plain_code(code))
    locale = locale_of(plain_code(code))
    about = f"# The letters in {locale.english_name}."
    return Catalog(
        locale, header_comment=about, project="eqvt-qc", version=release.__version__, fuzzy=False
    )
