"""A message's remedies, as buttons that lead to the pages on which they are carried out."""

from flask import request, url_for
from markupsafe import Markup

from qc.domain.messages import remedies_of
from qc.domain.remedies import EDIT_THE_ROSTER, Job, Remedy, Setting, SideTable
from qc.wording.formats import printable

_PAGE_OF_A_JOB = {
    "imports": "imports.choose",
    "import": "imports.choose",
    "unimport": "imports.choose",
    "review": "review.rounds",
    "decide check-finding": "meeting.agenda",
    "decide exclude-interview": "team.everyone",
    "decide void-interview": "team.everyone",
    "letters": "letters.latest",
    "send": "letters.latest",
    "status": "results.sample",
    "plan": "results.draw",
    "decisions": "study.home",
    "forget": "study.erase.form",
    "restore": "study.backups.choose",
    "recover": "study.recover.choose",
    "init": "start.choose",
}
_BUTTON = Markup(' <a class="button remedy" href="{}">{}</a>')


def with_buttons(text: str) -> Markup:
    """One for each page that a remedy leads to, other than this one."""
    labels: dict[str, str] = {}
    for remedy in remedies_of(text):
        if (address := _address(remedy)) and address != request.path:
            labels.setdefault(address, remedy.label)
    buttons = [_BUTTON.format(address, label) for address, label in labels.items()]
    return Markup("").join([printable(text), *buttons])


def _address(remedy: Remedy) -> str | None:
    """None where there is no page to go to. An option or a layout is a part of the form that the
    message stands on."""
    match remedy:
        case Job(name="send", date=date) if date:
            return url_for("letters.choose", name=date)
        case Job(name=name) if name in _PAGE_OF_A_JOB:
            return url_for(_PAGE_OF_A_JOB[name])
        case Setting():
            return url_for("study.settings.edit")
        case SideTable(file=EDIT_THE_ROSTER.file):
            return url_for("study.roster.everyone")
        case SideTable(file=file):
            return url_for("study.tables.upload", table=file.removesuffix(".csv"))
    return None
