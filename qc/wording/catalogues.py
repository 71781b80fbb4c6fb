"""Gettext catalogues, as translators and their editors save them."""

import codecs
import gettext
import io
import re
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages import Catalog, Message, mofile, pofile

from qc.domain.toml_files import read_text
from qc.errors import QcError

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_PLACEHOLDER = re.compile(r"%\(\w+\)s")
_ATTEMPTED = re.compile(r"%\(\w+\)\w?")
_PERCENT = re.compile(rf"({_PLACEHOLDER.pattern})|%%?")


def locale_of(code: str) -> Locale:
    try:
        return Locale.parse(code)
    except (UnknownLocaleError, ValueError):
        raise QcError(f"“{code}” is not the code of a language, such as de or pt-BR.") from None


def read_catalogue(file: Path, code: str) -> Catalog:
    try:
        data = file.read_bytes()
        # A byte-order mark is the editor's word, and outranks the encoding that the file declares.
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
    """In memory, so that an edited catalogue needs no build step."""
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
    """Fit to be filled in, whether a percent sign was written once or twice."""
    return _PERCENT.sub(lambda found: found[1] or "%%", text)


def forms(text: str | tuple[str, ...] | list[str] | None) -> list[str]:
    """A sentence's one form, or its singular and plurals."""
    return [text or ""] if isinstance(text, str | None) else list(text)
