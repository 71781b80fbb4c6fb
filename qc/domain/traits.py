"""A study's own columns about the respondent, such as education.

Each study names its own, so an interview keeps them all in one column, as a JSON object. They are
then stored, put back and erased as any other column is. While an import checks and merges them,
each has a column of its own, whose name begins with `PREFIX`.
"""

import json

import pandas as pd

PREFIX = "trait "


def column_for(trait: str) -> str:
    return PREFIX + trait.casefold()


def trait_columns(frame: pd.DataFrame) -> list[str]:
    return [column for column in frame.columns if column.startswith(PREFIX)]


def unpacked(interviews: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """These trait columns, from the interviews' `traits`."""
    codes, distinct = pd.factorize(interviews["traits"].fillna("{}"))
    rows = pd.DataFrame([json.loads(text) for text in distinct], index=range(len(distinct)))
    wanted = rows.rename(columns=column_for).reindex(columns=columns).astype("str")
    return wanted.take(codes).set_axis(interviews.index)


def packed(interviews: pd.DataFrame) -> pd.DataFrame:
    """The interviews with their trait columns entered in `traits`."""
    if not (columns := trait_columns(interviews)):
        return interviews
    names, texts = [column.removeprefix(PREFIX) for column in columns], []
    for before, *groups in interviews[["traits", *columns]].fillna("").to_numpy():
        both = json.loads(before or "{}") | dict(zip(names, groups, strict=True))
        both = {name: group for name, group in both.items() if group}
        texts.append(json.dumps(both, ensure_ascii=False, sort_keys=True) if both else None)
    return interviews.assign(traits=pd.Series(texts, interviews.index, "str"))
