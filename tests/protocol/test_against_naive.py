"""The whole-column rules and blocks, against the protocol read one interview at a time."""

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from qc.protocol.rules import RULES
from tests.builders import VALUES, assessed, day, interview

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
