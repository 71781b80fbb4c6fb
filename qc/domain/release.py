"""This release: its version, and where the files that ship with it are."""

from pathlib import Path

__version__ = "1.2.0"

# They lie inside an installed package, and beside a checkout's.
_PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "templates"
MIGRATIONS = _ROOT / "migrations"
GLOSSARY = _ROOT / "docs" / "glossary.md"

FONT_FAMILY = "Source Sans Pro"
FONTS = {
    400: TEMPLATES / "fonts" / "SourceSansPro-Regular.ttf",
    600: TEMPLATES / "fonts" / "SourceSansPro-Semibold.ttf",
}
