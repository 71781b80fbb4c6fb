"""The letters' languages: their translations and direction, and local dates and decimals."""

import datetime as dt
import gettext
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from qc.domain import release
from qc.domain.messages import Message
from qc.domain.remedies import InTheTerminal
from qc.wording import formats

ENGLISH = "en"


def plain_code(written: str) -> str:
    """pt-BR, pt_BR and pt_br are one language."""
    return written.strip().replace("-", "_").casefold()


def no_translation(languages: Iterable[str], *, end: str = "") -> Message:
    """Continues a sentence that starts with the language that was asked for."""
    known = ", ".join(f"{code} for {language_name(code)}" for code in languages)
    add_one = InTheTerminal("Or add a translation", "qc translate LANGUAGE")
    return Message(f"has no translation. Use {known}{end}", add_one)


def language_name(code: str) -> str:
    """In English. A language that Babel does not know keeps its code."""
    from babel import Locale, UnknownLocaleError

    try:
        return Locale.parse(code, sep="-" if "-" in code else "_").english_name or code
    except (ValueError, UnknownLocaleError):
        return code


def available_languages(own_templates: Path) -> list[str]:
    codes = catalogues_in(release.TEMPLATES) | catalogues_in(own_templates)
    return [ENGLISH, *sorted(codes.keys() - {ENGLISH})]


def catalogues_in(templates: Path) -> dict[str, Path]:
    return {plain_code(file.stem): file for file in sorted(templates.glob("translations/*.po"))}


def catalogue_for(code: str, own_templates: Path) -> Path | None:
    return (catalogues_in(release.TEMPLATES) | catalogues_in(own_templates)).get(plain_code(code))


@dataclass(frozen=True)
class Language:
    code: str
    translations: gettext.NullTranslations

    @classmethod
    def english(cls) -> "Language":
        return cls(ENGLISH, gettext.NullTranslations())

    @property
    def tag(self) -> str:
        """As HTML writes it."""
        from babel.core import get_locale_identifier, parse_locale

        return get_locale_identifier(parse_locale(self.code), sep="-")

    @property
    def direction(self) -> str:
        from babel import Locale

        return Locale.parse(self._locale).text_direction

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
