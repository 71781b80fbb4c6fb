"""Fills templates.

A study's own templates take precedence over the built-in ones.
"""

import re
import unicodedata
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from qc.domain import release
from qc.domain.remedies import Setting
from qc.errors import QcError
from qc.render.inline_assets import data_uri
from qc.wording import formats
from qc.wording.catalogues import percent_escaped
from qc.wording.languages import Language

_PICTURES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".svg": "image/svg+xml",
}


def as_printed(value: object) -> object:
    """Control characters in users' text are shown as text."""
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return formats.printable(str(value)) if is_text else value


def environment(
    own_templates: Path | None = None, language: Language | None = None
) -> jinja2.Environment:
    folders = [folder for folder in (own_templates, release.TEMPLATES) if folder]
    built_in = jinja2.PrefixLoader({"qc": jinja2.FileSystemLoader(release.TEMPLATES)})
    env = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.FileSystemLoader(folders, "utf-8-sig"), built_in]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        extensions=["jinja2.ext.i18n"],
        finalize=as_printed,
    )
    env.policies["ext.i18n.trimmed"] = True
    env.globals["language"] = language or Language.english()
    env.tests["known"] = pd.notna
    words = (formats.counted, formats.listed, formats.lowered, formats.percent, formats.printable)
    env.filters |= {
        f.__name__: f
        for f in (*words, formats.decimal, formats.duration, formats.clock, formats.day)
    }
    env.filters |= {
        "rows": _rows,
        "svg": _svg,
        "along": _along,
        "direction": _direction,
        "css_string": _css_string,
        "step": "{0.dimension} {0.start} to {0.end}".format,
    }
    if language:
        translations = language.translations
        # Jinja applies % formatting to every sentence, even one that has no placeholder.
        env.install_gettext_callables(  # type: ignore[attr-defined]
            lambda sentence: percent_escaped(translations.gettext(sentence)),
            lambda *forms: percent_escaped(translations.ngettext(*forms)),
            newstyle=True,
            pgettext=translations.pgettext,
            npgettext=translations.npgettext,
        )
        env.filters |= {
            "day": language.day,
            "decimal": language.decimal,
            "duration": language.duration,
        }
    return env


def fill(env: jinja2.Environment, template: str, **context: Any) -> str:
    try:
        return env.get_template(template).render(context)
    except (jinja2.TemplateError, UnicodeDecodeError) as error:
        where = (
            f"{error.filename}, line {error.lineno}"
            if isinstance(error, jinja2.TemplateSyntaxError)
            else template
        )
        raise QcError(
            f"The template {where} cannot be used: {error}. Mend or remove the study's own copy "
            "in its templates folder."
        ) from error


def logo_uri(folder: Path, name: str | None) -> str | None:
    if name is None:
        return None
    file = folder / name
    inside = file.resolve().is_relative_to(folder.resolve())
    if not (inside and file.is_file() and file.suffix.lower() in _PICTURES):
        raise QcError(
            f"The logo “{name}” is not a PNG, JPEG or SVG file in the study’s folder. Put it "
            "there, or change its name in the settings.",
            Setting("study.logo"),
        )
    return data_uri(file.read_bytes(), _PICTURES[file.suffix.lower()])


def _svg(drawing: str) -> str:
    return data_uri(drawing.encode(), _PICTURES[".svg"])


def _rows(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    """Each row with its `label` from the index, for a template's loop."""
    return frame.assign(label=frame.index).to_dict("records")


def _along(figure: float, end: float) -> str:
    """A length or a position on a bar that runs from 0 to `end`."""
    return f"{100 * min(max(figure / end, 0), 1):.1f}%"


def _css_string(html: str) -> Markup:
    """The text of an HTML fragment as a CSS string, escaped so that it cannot end the string or the
    style sheet."""
    words = re.sub(r"[^\w ]", lambda found: f"\\{ord(found[0]):06x} ", Markup(html).striptags())
    return Markup(f'"{words}"')


def _direction(text: str) -> str:
    """The direction of a text, from its first letter. This stands in for dir="auto", which
    WeasyPrint does not support."""
    kinds = (kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL"))
    return "ltr" if next(kinds, "L") == "L" else "rtl"
