"""The stylesheets, the script and the fonts. Nothing comes from the network."""

from flask import Blueprint, Response, abort, send_file

from qc.domain import release

blueprint = Blueprint("assets", __name__, url_prefix="/assets")

# With their types, which Windows would otherwise look up in its registry.
_FILES = {
    "style.css": (release.TEMPLATES / "style.css", "text/css"),
    "app.css": (release.TEMPLATES / "app" / "app.css", "text/css"),
    "app.js": (release.TEMPLATES / "app" / "app.js", "text/javascript"),
    **{f"{weight}.ttf": (file, "font/ttf") for weight, file in release.FONTS.items()},
}


@blueprint.get("/<name>")
def file(name: str) -> Response:
    if name not in _FILES:
        abort(404)
    return send_file(*_FILES[name])
