"""The study in a browser: a thin skin on `Study`, beside the command line.

Each page of the menu has a module. They compute nothing, and word nothing that the reports also
say.
"""

from pathlib import Path

from flask import Flask

from qc.app import (
    decide,
    guard,
    imports,
    jobs,
    pages,
    results,
    review,
    start,
    state,
    study,
    team,
    today,
)


def create_app(folder: Path, scratch: Path, *, host: str, token: str) -> Flask:
    """`scratch` takes uploads and downloads. `host` is the only Host header that is answered."""
    app = Flask(__name__, static_folder=None)
    guard.install(app, host, token)
    state.install(app, state.AppState(folder, scratch))
    pages.install(app)
    for page in (start, today, decide, imports, team, review, results, study, jobs):
        app.register_blueprint(page.blueprint)
    return app
