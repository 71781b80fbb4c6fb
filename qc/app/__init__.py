"""The study in a browser: a thin skin on `Study`, beside the command line.

Each page of the menu has a module. They compute nothing, and word nothing that the reports also
say.
"""

from pathlib import Path

from flask import Flask

from qc.app import (
    decide,
    glossary,
    guard,
    imports,
    jobs,
    letters,
    meeting,
    pages,
    refusals,
    results,
    review,
    start,
    state,
    study,
    team,
    today,
)


def create_app(folder: Path | None, scratch: Path, *, home: Path, host: str, token: str) -> Flask:
    """Without a `folder`, it opens on the start page. `scratch` takes uploads, and `home` is the
    user's own folder. `host` is the only Host header that is answered."""
    app = Flask(__name__, static_folder=None)
    guard.install(app, host, token)
    state.install(app, state.AppState(folder and folder.absolute(), scratch, home))
    refusals.install(app)
    steps = (imports, review, meeting, letters)
    for page in (pages, start, today, *steps, decide, team, results, study, glossary, jobs):
        app.register_blueprint(page.blueprint)
    return app
