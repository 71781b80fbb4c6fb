"""Fills templates. A study's own templates come before the built-in ones."""

import base64
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from qc.domain import release
from qc.errors import QcError
from qc.wording import formats
from qc.wording.languages import Language

_PICTURES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".svg": "image/svg+xml",
}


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
        finalize=lambda value: formats.printable(value) if type(value) is str else value,
    )
    env.policies["ext.i18n.trimmed"] = True
    env.tests["known"] = pd.notna
    words = (formats.counted, formats.listed, formats.lowered, formats.percent)
    env.filters |= {
        f.__name__: f
        for f in (*words, formats.decimal, formats.duration, formats.clock, formats.day)
    }
    env.filters |= {
        "rows": _rows,
        "svg": _svg,
        "along": _along,
        "step": "{0.dimension} {0.start} to {0.end}".format,
    }
    if language:
        env.install_gettext_translations(language.translations, newstyle=True)  # type: ignore[attr-defined]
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
        raise QcError(f"study.logo: “{name}” is not a PNG, JPEG or SVG file in the study folder.")
    return _data_uri(file.read_bytes(), _PICTURES[file.suffix.lower()])


@cache
def embedded_fonts() -> dict[int, str]:
    return {
        weight: _data_uri(file.read_bytes(), "font/ttf") for weight, file in release.FONTS.items()
    }


def _data_uri(data: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _svg(drawing: str) -> str:
    return _data_uri(drawing.encode(), _PICTURES[".svg"])


def _rows(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    """Each row with its `label` from the index, for a template's loop."""
    return frame.assign(label=frame.index).to_dict("records")


def _along(figure: float, end: float) -> str:
    """A length or a position on a bar that runs from 0 to `end`."""
    return f"{100 * min(max(figure / end, 0), 1):.1f}%"
