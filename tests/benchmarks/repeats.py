"""The search for the same answers under two ids, on real and on simulated interviews."""

from qc.analysis.repeats import find_repeats
from qc.simulate.export import simulate
from qc.simulate.people import Interviewer
from tests.benchmarks.measuring import NORWAY, WITHOUT_NORWAY, draws, header, norway, rate, row
from tests.builders import fieldwork_of

STUDIES = 200


def false_pairs(seed):
    team = [Interviewer(f"I{n}", 100) for n in range(10)]
    return len(find_repeats(fieldwork_of(simulate(team, seed))))


def run():
    header("Data", "Result")
    if NORWAY:
        answers = norway().ctto.groupby("interview")[["state", "value"]].agg(tuple)
        alike = answers.groupby(["state", "value"]).groups.values()
        known = {frozenset(ids) for ids in alike if len(ids) > 1}
        pairs = find_repeats(norway())[["interview", "other_interview"]]
        found = set(map(frozenset, pairs.to_numpy()))
        row("Norway", f"{len(known & found)} of {len(known)} found, and {len(found - known)} more")
    pairs = draws(false_pairs, STUDIES)
    row(
        f"{STUDIES} simulated studies of 1,000 careful interviews",
        f"{sum(pairs)} pairs in all; studies with any: {rate([count > 0 for count in pairs])}",
    )
    if not NORWAY:
        print(WITHOUT_NORWAY)
