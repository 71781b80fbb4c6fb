"""The study in a browser: a thin skin on `Study`, beside the command line.

Each module with a blueprint is one page of the menu. They compute nothing, and word nothing that
the reports also say.
"""

from pathlib import Path

from flask import Flask

from qc.app import (
    assets,
    deciding,
    guard,
    importing,
    jobs,
    keeping,
    pages,
    results,
    reviewing,
    start,
    team,
    today,
)
from qc.app.desk import Desk, install


def create_app(folder: Path, scratch: Path, *, host: str, token: str) -> Flask:
    """`scratch` takes uploads and downloads. `host` is the only Host header that is answered."""
    app = Flask(__name__, static_folder=None)
    guard.install(app, host, token)
    install(app, Desk(folder, scratch))
    pages.install(app)
    for page in (
        assets,
        start,
        today,
        deciding,
        importing,
        team,
        reviewing,
        results,
        keeping,
        jobs,
    ):
        app.register_blueprint(page.blueprint)
    return app
