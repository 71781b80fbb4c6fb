"""How often `qc map` drafts a mapping that needs no edit, over generated layouts of one study."""

from functools import partial

from tests.benchmarks.measuring import draws, header, rate, row
from tests.intake.layouts import verdict

LAYOUTS = 100
FIRST_SEED = 10_000
"""The tests use low seeds; the benchmark keeps clear of them."""


def trial(interviews, number):
    return verdict(FIRST_SEED + number, interviews)


def run():
    header("Interviews", "Layouts", "Right unedited", "Unsettled", "Wrong")
    for interviews in (8, 40):
        verdicts = draws(partial(trial, interviews), LAYOUTS)
        right = rate([each == "right" for each in verdicts])
        row(interviews, LAYOUTS, right, verdicts.count("unsettled"), verdicts.count("wrong"))
