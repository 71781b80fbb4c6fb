"""The app's pages on 1,000 interviews, beside `qc status` on the same study."""

import statistics
import tempfile
import time
from pathlib import Path

from tests.app.server import Visitor, serving
from tests.benchmarks.measuring import header, row
from tests.benchmarks.speed import DATE, measure, new_study, verdict, write_export

PAGES = ["/", "/import", "/team", "/team/interviewer?id=I07", "/team/block?id=I07&number=1"]
PAGES += ["/team/interview?id=R0500", "/team/flagged", "/review", "/meeting", "/letters"]
PAGES += ["/results", "/study", "/study/roster", "/study/settings", "/glossary", "/start"]
DECISIONS = {
    "retrained": "subject=I0{n}&on=2026-06-01",
    "void-interview": "subject=R050{n}",
    "exclude-interviewer": "subject=I1{n}",
}
ROUNDS = 5


def timed(job, *arguments):
    start = time.perf_counter()
    job(*arguments)
    return time.perf_counter() - start


def run():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write_export(scratch, 1_000, 22)
        study = new_study(scratch)
        study.review(scratch / "export.csv", date=DATE, pdf=False)
        runs = [
            measure(scratch, "-m", "qc", "status", "--study", study.folder)[0]
            for _ in range(ROUNDS + 1)
        ]
        status = statistics.median(runs[1:])
        header(
            "1,000 interviews",
            "Time",
            f"Share of `qc status` ({status:.2f} s)",
            "At most",
            "Target",
        )

        def report(what, times, most):
            seconds = statistics.median(times)
            row(
                what,
                f"{seconds:.3f} s",
                f"{seconds / status:.2f}",
                most,
                verdict(seconds <= most * status),
            )

        with serving(study.folder) as address:
            visitor = Visitor(address)
            visitor.enter()

            def show(path):
                assert visitor.ask(path).status == 200

            def record(path, form):
                assert visitor.ask(path, form).status == 303
                show("/meeting")

            warm = {path: [timed(show, path) for _ in range(ROUNDS + 1)][1:] for path in PAGES}
            report("the agenda, warm", warm["/meeting"], 0.1)
            slowest = max(PAGES, key=lambda path: statistics.median(warm[path]))
            report(f"the slowest page, warm (`{slowest.partition('?')[0]}`)", warm[slowest], 0.1)
            for kind, query in DECISIONS.items():
                path, times = f"/decide/{kind}", []
                for n in range(ROUNDS):
                    times.append(timed(record, path, visitor.form(f"{path}?{query.format(n=n)}")))
                report(f"the agenda after `{kind}`", times, 0.5)
