"""The letters' languages: gettext catalogues, and local dates and decimals."""

import datetime as dt
import gettext
import io
from dataclasses import dataclass
from pathlib import Path

from qc.domain import release
from qc.errors import QcError
from qc.wording import formats

ENGLISH = "en"


def available_languages(own_templates: Path) -> list[str]:
    return [ENGLISH, *sorted(_catalogues(own_templates).keys() - {ENGLISH})]


def _catalogues(own_templates: Path) -> dict[str, Path]:
    folders = (release.TEMPLATES, own_templates)
    return {file.stem.casefold(): file for f in folders for file in f.glob("translations/*.po")}


@dataclass(frozen=True)
class Language:
    code: str
    translations: gettext.NullTranslations

    @classmethod
    def english(cls) -> "Language":
        return cls(ENGLISH, gettext.NullTranslations())

    @classmethod
    def load(cls, code: str, own_templates: Path) -> "Language":
        """Compiled in memory, so that an edited catalogue needs no build step."""
        from babel import Locale, UnknownLocaleError
        from babel.messages import mofile, pofile

        file = _catalogues(own_templates).get(code)
        if file is None:
            return cls(code, gettext.NullTranslations())
        compiled = io.BytesIO()
        try:
            with file.open("rb") as stream:
                catalogue = pofile.read_po(stream, Locale.parse(code), abort_invalid=True)
            for message, faults in catalogue.check():
                raise ValueError(f"in the translation of “{message.id}”, {faults[0]}")
            mofile.write_mo(compiled, catalogue)
        except (pofile.PoFileError, UnknownLocaleError, ValueError, OSError) as error:
            raise QcError(f"{file} cannot be used: {error}. Mend it, or remove it.") from error
        return cls(code, gettext.GNUTranslations(io.BytesIO(compiled.getvalue())))

    def day(self, date: dt.date, form: str = "long") -> str:
        from babel.dates import format_date

        return format_date(date, form, self._locale)

    def decimal(self, number: float, places: int = 0) -> str:
        from babel.numbers import format_decimal

        pattern = f"#,##0.{'0' * places}".rstrip(".")
        return format_decimal(number + 0.0, pattern, self._locale).replace("-", "−")

    def duration(self, seconds: float) -> str:
        minutes, rest = formats.minutes_and_seconds(seconds)
        _ = self.translations.gettext
        if minutes and rest:
            return _("%(minutes)s min %(seconds)s s") % {"minutes": minutes, "seconds": rest}
        if minutes:
            return _("%(minutes)s min") % {"minutes": minutes}
        return _("%(seconds)s s") % {"seconds": rest}

    @property
    def _locale(self) -> str:
        return "en_GB" if self.code == ENGLISH else self.code
