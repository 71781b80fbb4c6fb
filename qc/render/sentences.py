"""The sentences that letters and their e-mails are made of, and a catalogue to translate them."""

import io
from functools import cache
from pathlib import Path

from babel.messages import Catalog, Message, extract, pofile

from qc.domain import release
from qc.wording.catalogues import forms, locale_of, read_catalogue
from qc.wording.languages import ENGLISH, catalogue_for, plain_code

Sentence = str | tuple[str, ...]
"""With a singular and a plural, where it holds a count."""

_WORDING = Path(__file__).parent.parent / "wording"
_SOURCES = [("**.py", "python"), ("**.html", "jinja2")]
_OPTIONS = {"**.html": {"trimmed": "true", "encoding": "utf-8-sig"}}


def sentences(own_templates: Path) -> list[Sentence]:
    return list(dict.fromkeys([*_built_in(), *_found_in(own_templates)]))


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
    """Every sentence, with all that has been translated already."""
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
