"""The whole-column rules and blocks, against the protocol read one interview at a time."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qc.domain import decision_kinds as kinds
from qc.domain.decisions import Decision
from qc.protocol.rules import RULES
from tests.builders import VALUES, assessed, day, interview, record, retrained

yes_no = st.sampled_from(["yes", "yes", "no", None])
interviews = st.fixed_dictionaries(
    {
        "interviewer": st.sampled_from("AB"),
        "started": st.none() | st.integers(1, 6).map(lambda n: str(day(n))),
        "phase": st.sampled_from(["field"] * 5 + ["pilot"]),
        "examples": st.lists(st.tuples(st.sampled_from([89, 90, 180, None]), yes_no), max_size=2),
        "seconds": st.sampled_from([29, 30, 31, None]).map(lambda last: [30] * 9 + [last]),
        "values": st.sampled_from([-1, 0.25, 0.3, None]).map(lambda worst: [*VALUES[:9], worst]),
    }
)


def total_below(times, limit):
    if sum(time for time in times if time is not None) >= limit:
        return "pass"
    return "unknown" if not times or None in times else "flag"


def naive_rules(one):
    shown = [answer for _, answer in one["examples"]]
    values = [value for value in one["values"] if value is not None]
    worst = one["values"][9]
    outcomes = [
        "pass" if "yes" in shown else "unknown" if not shown or None in shown else "flag",
        total_below([time for time, _ in one["examples"]], 180),
        total_below(one["seconds"][: len(values)], 30 * len(values)),
        "unknown" if worst is None else "flag" if round(worst - min(values), 2) >= 0.5 else "pass",
    ]
    return [
        *outcomes,
        "yes" if "flag" in outcomes else "unknown" if "unknown" in outcomes else "no",
    ]


def naive_blocks(study, who):
    own = [
        (n, one)
        for n, one in enumerate(study)
        if (one["interviewer"], one["phase"]) == (who, "field")
    ]
    own.sort(key=lambda pair: (pair[1]["started"] or "9999", pair[0]))
    flags = [naive_rules(one)[-1] for _, one in own]
    for start in range(0, len(flags), 5):
        block = flags[start : start + 5]
        if len(block) < 5:
            verdict = "failing" if block.count("yes") >= 3 else "open"
        elif block.count("yes") >= 3:
            verdict = "fail"
        else:
            verdict = "pass" if block.count("no") > 2 else "undetermined"
        yield [who, start // 5 + 1, len(block), block.count("yes"), verdict]


@settings(max_examples=40)
@given(st.lists(interviews, min_size=8, max_size=30), st.integers(0, 99))
@pytest.mark.slow("random trial")
def test_rules_and_blocks_agree_with_a_naive_reading_in_any_row_order(study, seed):
    rows = pd.DataFrame([row for n, one in enumerate(study) for row in interview(f"R{n}", **one)])
    protocol = {"min_tasks": 9, "block_size": 5, "threshold": 0.6}
    result = assessed(rows, protocol=protocol)
    found = result.interviews[[*RULES, "flagged"]].to_numpy().tolist()
    assert found == [naive_rules(one) for one in study]
    blocks = result.compliance.blocks.iloc[:, :5].to_numpy().tolist()
    assert blocks == [block for who in "AB" for block in naive_blocks(study, who)]

    shuffled = assessed(rows.sample(frac=1, random_state=seed), protocol=protocol)
    pd.testing.assert_frame_equal(shuffled.interviews, result.interviews)
    pd.testing.assert_frame_equal(shuffled.compliance.blocks, result.compliance.blocks)


def naive_course(flags, retraining_days, *, left):
    """An interview a day, in blocks of 5 that fail at 2. Gives the blocks, strikes and status."""
    blocks, strikes, unanswered, held = [], 0, [], ""

    def close():
        nonlocal held, strikes, unanswered
        failed = held.count("F") >= 0.4 * len(held)
        passed = held.count("F") + held.count("?") < 0.4 * len(held)
        blocks.append("fail" if failed else "pass" if passed else "undetermined")
        if failed:
            unanswered.append(held.count("F") >= 2)
            strikes += unanswered[-1]
        elif passed and len(held) == 5:
            unanswered = []
        held = ""

    for today, flag in enumerate([*flags, None], start=1):
        if today in retraining_days and (unanswered or held.count("F") >= 2):
            if held:
                close()
            strikes -= max(sum(unanswered) - 1, 0)
            unanswered = []
        held += flag or ""
        if len(held) == 5:
            close()
    failing = held.count("F") >= 2
    if held:
        blocks.append("open" if not failing else "fail" if left else "failing")
    strikes += failing and left
    due = (unanswered or failing) and not left
    return blocks, strikes, "excluded" if strikes >= 3 else "retrain" if due else "active"


@settings(max_examples=120)
@given(
    st.lists(st.sampled_from("...FF?"), min_size=6, max_size=24).map("".join),
    st.sets(st.integers(2, 25), max_size=4),
    st.booleans(),
)
@pytest.mark.slow("random trial")
def test_strikes_and_retraining_agree_with_a_naive_reading(flags, days, left):
    days = {number for number in days if number <= len(flags) + 1}
    decisions = [retrained(number) for number in days] + [Decision(kinds.LEFT, "A")] * left
    result = assessed(record(flags), *decisions, protocol={"block_size": 5, "strikes": 3})
    own = result.compliance.records["A"]
    found = [block.verdict for block in own.blocks], own.strikes, own.status
    assert found == naive_course(flags, days, left=left)
