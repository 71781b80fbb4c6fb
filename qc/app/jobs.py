"""Long jobs, which run in a thread beside the pages."""

import threading
import uuid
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

from qc.app.desk import desk
from qc.app.pages import page
from qc.domain.progress import Progress
from qc.errors import QcError

blueprint = Blueprint("jobs", __name__, url_prefix="/jobs")


@dataclass(frozen=True)
class Finished:
    address: str
    lines: list[str] = field(default_factory=list)


@dataclass
class Job:
    title: str
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    step: str = "Starting"
    done: int = 0
    total: int = 1
    error: QcError | None = None
    leads_to: str | None = None

    @property
    def ended(self) -> bool:
        return self.leads_to is not None

    def report(self, step: str, done: int, total: int) -> None:
        self.step, self.done, self.total = step, done, total


def start(title: str, work: Callable[[Progress], Finished], *, form: str) -> ResponseReturnValue:
    """If the job is refused, it leads back to `form`, an address that holds what was typed."""
    own, job, log = desk(), Job(title), current_app.logger
    own.jobs[job.id] = job

    @copy_current_request_context
    def run() -> None:
        try:
            finished = work(job.report)
        except QcError as refusal:
            job.error = refusal
        except Exception:
            log.exception("%s failed", title)
            job.error = QcError("eqvt-qc has met a fault of its own. The terminal has the details.")
        else:
            if finished.lines:
                own.notices.append(finished.lines)
            job.leads_to = finished.address
            return
        job.leads_to = f"{form}{'&' if '?' in form else '?'}job={job.id}"

    threading.Thread(target=run, daemon=True).start()
    return redirect(url_for("jobs.watch", job=job.id), 303)


def refusal() -> QcError | None:
    """Of the job that has led back to this page."""
    job = desk().jobs.get(request.args.get("job", ""))
    return job.error if job else None


@blueprint.get("/<job>")
def watch(job: str) -> ResponseReturnValue:
    found = desk().jobs.get(job) or abort(404)
    if found.leads_to:
        return redirect(found.leads_to, 303)
    return page("job", overview=None, job=found)


@blueprint.get("/<job>/progress")
def progress(job: str) -> ResponseReturnValue:
    found = desk().jobs.get(job) or abort(404)
    return jsonify(step=found.step, done=found.done, total=found.total, ended=found.ended)
