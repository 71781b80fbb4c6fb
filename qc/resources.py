"""Where the templates and migrations are: inside an installed package, or beside a checkout's."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "templates"
MIGRATIONS = _ROOT / "migrations"

FONT_FAMILY = "Source Sans Pro"
FONTS = {
    400: TEMPLATES / "fonts" / "SourceSansPro-Regular.ttf",
    600: TEMPLATES / "fonts" / "SourceSansPro-Semibold.ttf",
}
