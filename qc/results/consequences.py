"""What a decision changes, in sentences."""

from collections.abc import Iterator

from qc.assessment import Assessment
from qc.wording.formats import counted


def consequences(before: Assessment, after: Assessment) -> list[str]:
    was, now = before.sample.valid, after.sample.valid
    moves = {"leave": was.difference(now), "join": now.difference(was)}
    lines = [
        f"{counted(len(ids), f'interview {verb}s', f'interviews {verb}')} the sample."
        for verb, ids in moves.items()
        if len(ids)
    ]
    return [
        *(lines or ["The sample does not change."]),
        *_verdicts(before, after),
        *_statuses(before, after),
    ]


def _verdicts(before: Assessment, after: Assessment) -> Iterator[str]:
    both = before.compliance.blocks.merge(after.compliance.blocks, on=["interviewer", "block"])
    changed = both[both["verdict_x"] != both["verdict_y"]]
    for who, block, was, now in changed[
        ["interviewer", "block", "verdict_x", "verdict_y"]
    ].to_numpy():
        yield f"{who}’s block {block} goes from {was} to {now}."


def _statuses(before: Assessment, after: Assessment) -> Iterator[str]:
    old = before.compliance.interviewers.to_dict("index")
    for who, now in after.compliance.interviewers.to_dict("index").items():
        was = old.get(who, now)
        if was["status"] != now["status"]:
            yield f"{who}’s status goes from {was['status']} to {now['status']}."
        if was["strikes"] != now["strikes"]:
            yield f"{who} has {counted(now['strikes'], 'strike')} instead of {was['strikes']}."
        if was["left"] != now["left"]:
            yield f"{who} {'leaves' if now['left'] else 'returns to'} the team and its agenda."
