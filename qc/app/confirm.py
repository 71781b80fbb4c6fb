"""A change is made only once its preview has been shown, and only if that preview still holds."""

from dataclasses import dataclass
from typing import Generic

from flask import request
from flask.typing import ResponseReturnValue

from qc.app.pages import REFUSED, done, page
from qc.app.state import state
from qc.errors import QcError
from qc.meeting.consequences import Details, Preview
from qc.wording.outcomes import word_change, word_effects
from qc.workspace import Change, StalePreviewError, Workspace


@dataclass(frozen=True)
class Attempt(Generic[Details]):
    """How far a form has got with its change."""

    preview: Preview[Details] | None = None
    key: str = ""
    """Names the preview. The button that confirms it sends the key back."""
    stale: bool = False
    """Whether the preview differs from the one that was confirmed, so that nothing was done."""
    error: QcError | None = None
    made: Preview[Details] | None = None
    """What the change did, once it has been applied."""

    @property
    def possible(self) -> bool:
        """Whether there is something to confirm."""
        return self.preview is not None and self.preview.changes_anything

    @property
    def effects(self) -> list[str]:
        return word_effects(self.preview) if self.preview else []

    @property
    def status(self) -> int:
        return REFUSED if self.error else 200


def attempt(
    change: Change[Details],
    *,
    in_full: Change[Details] | None = None,
    workspace: Workspace | None = None,
) -> Attempt[Details]:
    """Previews the change, and applies it if the request confirms a preview that still holds.

    `in_full` is applied in its place, for a form that asks for more once the preview is shown. A
    `workspace` is given only for a study that may not open.
    """
    workspace = workspace or state().workspace
    try:
        preview = workspace.preview(change)
    except QcError as refusal:
        return Attempt(error=refusal)
    if not preview.changes_anything or "confirm" not in request.form:
        return Attempt(preview, state().remember(preview))
    shown = state().previews.get(request.form["confirm"])
    if shown is None:
        return Attempt(preview, state().remember(preview), stale=True)
    try:
        return Attempt(made=workspace.apply(in_full or change, expecting=shown))
    except StalePreviewError as stale:
        return Attempt(stale.preview, state().remember(stale.preview), stale=True)
    except QcError as refusal:
        return Attempt(preview, state().remember(preview), error=refusal)


def changed(made: Preview[object], address: str) -> ResponseReturnValue:
    """Goes to a page, which says what the change did."""
    return done(word_change(made, dry_run=False), address)


def confirmation_page(
    change: Change[object],
    *,
    title: str,
    lead: str,
    button: str,
    back: str,
    workspace: Workspace | None = None,
    may_erase: bool = False,
) -> ResponseReturnValue:
    """The whole route for a change that needs no field of its own. After one that `may_erase` an
    interview, the app drops what it holds of the study."""
    found = attempt(change, workspace=workspace)
    if found.made:
        if may_erase:
            state().start_afresh()
        return changed(found.made, back)
    words = {"title": title, "lead": lead, "button": button}
    return page("confirm", found.status, attempt=found, back=back, **words)
