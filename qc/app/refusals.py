"""The pages for what has gone wrong. Each leads to where its cause can be mended."""

from flask import Flask, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from qc.app import mend
from qc.app.jobs import OWN_FAULT
from qc.app.pages import REFUSED, page
from qc.app.state import NoStudyError, OtherStudyError, state
from qc.errors import QcError
from qc.store.database import DamagedError


def install(app: Flask) -> None:
    @app.errorhandler(NoStudyError)
    def to_the_start(_: NoStudyError) -> ResponseReturnValue:
        return redirect(url_for("start.choose"), 303)

    @app.errorhandler(QcError)
    def refused(error: QcError) -> ResponseReturnValue:
        is_mending = "study.mend" in request.blueprints or isinstance(error, OtherStudyError)
        if not is_mending and mend.what_is_broken(state()):
            return redirect(url_for("study.mend.choose"), 303)
        return page("refusal", REFUSED, error=error, damaged=isinstance(error, DamagedError))

    @app.errorhandler(HTTPException)
    def not_there(error: HTTPException) -> ResponseReturnValue:
        messages = {413: "That is more than one form can take. Do it in parts.", 500: OWN_FAULT}
        message = messages.get(error.code or 500, "There is no such page, or not any more.")
        return page("refusal", error.code or 500, error=message, damaged=False, typed={})
