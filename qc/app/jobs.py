"""Long jobs, which run in a thread beside the pages."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from flask import (
    Blueprint,
    abort,
    copy_current_request_context,
    current_app,
    jsonify,
    redirect,
    request,
    url_for,
)
from flask.typing import ResponseReturnValue

from qc.app.pages import page, report_response
from qc.app.state import Job, state
from qc.domain.progress import Progress
from qc.errors import QcError

blueprint = Blueprint("jobs", __name__, url_prefix="/jobs")

OWN_FAULT = (
    "eqvt-qc has met a fault of its own. The window in which it runs has the details, for whoever "
    "gave you the program."
)


@dataclass(frozen=True)
class Finished:
    address: str
    lines: list[str] = field(default_factory=list)


def start(
    title: str | Job, work: Callable[[Progress], Finished], *, form: str
) -> ResponseReturnValue:
    """Starts the work, and goes to the page of its progress. If the work is refused, that page
    leads back to `form`, an address that holds what was typed."""
    own, log = state(), current_app.logger
    job = title if isinstance(title, Job) else Job(title)
    own.jobs[job.id] = job

    @copy_current_request_context
    def run() -> None:
        try:
            finished = work(job.report)
        except QcError as refusal:
            job.error = refusal
        except Exception:
            log.exception("%s failed", job.title)
            job.error = QcError(OWN_FAULT)
        else:
            if finished.lines:
                own.notices.append(finished.lines)
            job.leads_to = finished.address
            return
        finally:
            job.pack = None
        job.leads_to = f"{form}{'&' if '?' in form else '?'}job={job.id}"

    threading.Thread(target=run, daemon=True).start()
    return redirect(url_for("jobs.watch", job=job.id), 303)


def refusal() -> QcError | None:
    """Why the job that led back to this page was refused, if one did."""
    job = state().jobs.get(request.args.get("job", ""))
    return job.error if job else None


@blueprint.get("/<job>")
def watch(job: str) -> ResponseReturnValue:
    found = state().jobs.get(job) or abort(404)
    if found.leads_to:
        return redirect(found.leads_to, 303)
    return page("job", job=found)


@blueprint.get("/<job>/progress")
def progress(job: str) -> ResponseReturnValue:
    found = state().jobs.get(job) or abort(404)
    return jsonify(
        step=found.step,
        done=found.done,
        total=found.total,
        ended=found.ended,
        pack=bool(found.pack),
    )


@blueprint.get("/<job>/pack")
def pack(job: str) -> ResponseReturnValue:
    found = state().jobs.get(job) or abort(404)
    if found.ended or not found.pack:
        return redirect(url_for(".watch", job=job), 303)
    return report_response(found.pack.encode(), "meeting.html")
