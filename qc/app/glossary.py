"""The glossary, to which the terms on every other page lead."""

from flask import Blueprint
from flask.typing import ResponseReturnValue

from qc.app.pages import page
from qc.wording.glossary import terms

blueprint = Blueprint("glossary", __name__)


@blueprint.get("/glossary")
def words() -> ResponseReturnValue:
    return page("glossary", terms=list(dict.fromkeys(terms().values())))
