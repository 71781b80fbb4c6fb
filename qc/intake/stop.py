"""Puts the observations that stop or refuse an import into words and tables."""

from collections.abc import Sequence

import pandas as pd

from qc.domain.fieldwork import conform
from qc.domain.messages import Message, remedies_of
from qc.domain.remedies import Job, Option, Remedy
from qc.domain.survey_ids import own_id, with_noun
from qc.domain.topics import IT_IS_RIGHT, Topic
from qc.errors import QcError
from qc.intake.observations import End, Observation
from qc.wording.formats import columns_named, counted, counted_respondents, listed

LISTED_IN_FULL = 20
_EXAMPLES, _KINDS_SHOWN = 4, 10
_PLACE = {"file": "str", "row": "Int64", "column": "str"}
_PROBLEMS = _PLACE | dict.fromkeys(("value", "problem", "interview", "task"), "str")


class StoppedError(QcError):
    """Nothing was imported. The message may only sum up the `observations`."""

    def __init__(self, observations: Sequence[Observation], *advice: str | Remedy) -> None:
        self.observations, self.advice = list(observations), Message(*advice, between="\n")
        self.questions = list(dict.fromkeys(o for o in observations if o.end is End.STOPPED))
        self.problems = problem_table([o for o in observations if o.end is End.REFUSED])
        counts = {"problem": len(self.problems), "question": len(self.questions)}
        heading = listed(counted(count, what) for what, count in counts.items() if count)
        self.heading = f"Nothing was imported: {heading}."
        lines = [
            *_summary(self.problems),
            *(Message(" ", as_asked(each)) for each in self.questions),
            *(remedy for each in observations for remedy in remedies_of(each.seen)),
        ]
        answers = [accepting(each.topic) for each in self.questions if each.topic in IT_IS_RIGHT]
        super().__init__(Message(self.heading, *lines, self.advice, *answers, between="\n"))

    @property
    def is_about_the_layout(self) -> bool:
        return any(each.topic is Topic.LAYOUT for each in self.observations)


def unsettled(questions: Sequence[Observation], *more: str | Remedy) -> StoppedError:
    """For questions about the layout, each of which an entry of the mapping answers."""
    advice = Message(
        "Check the layout, and answer its questions.",
        Job("Write the study’s mapping, to answer there", "map", "FILE --overwrite"),
    )
    return StoppedError(questions, advice, *more)


def accepting(topic: Topic) -> Option:
    return Option(IT_IS_RIGHT[topic], "accept", topic.value)


def as_asked(question: Observation) -> Message:
    opening = Message(_where(question), question.with_its_entry)
    if question.topic is Topic.LAYOUT:
        return opening
    return Message(Message(opening, ".", between=""), question.details, _whom(question))


def _where(question: Observation) -> str:
    columns = columns_named(question.columns) if question.columns else ""
    place = ", ".join(filter(None, [question.file, columns]))
    return place and f"{place}:"


def _whom(question: Observation) -> str:
    if not (names := question.interviews):
        return ""
    rows = question.cells["row"].dropna()
    where = f"; the first is in row {rows.min()}" if len(rows) else ""
    some = listed(map(own_id, names), most=6)
    return f"This concerns {counted_respondents(names)} ({some}){where}."


def left_out_for_now(observations: Sequence[Observation]) -> list[str]:
    problems = problem_table([each for each in observations if each.end is End.REFUSED])
    questions = [each for each in observations if each.end is End.STOPPED]
    return [
        *sentences(problems.head(LISTED_IN_FULL)),
        *(f"{_where(each)} {each.seen}. {_whom(each)}" for each in questions),
    ]


def cell_table(observations: Sequence[Observation]) -> pd.DataFrame:
    """A row for each of their cells."""
    parts = [
        each.cells.assign(
            file=each.file, column=", ".join(each.columns) or None, problem=str(each.seen)
        )
        for each in observations
    ]
    cells = conform(pd.concat(parts or [pd.DataFrame()]), _PROBLEMS | {"stored": "str"})
    return cells.drop_duplicates().sort_values(["file", "row"], kind="stable", ignore_index=True)


def problem_table(observations: Sequence[Observation]) -> pd.DataFrame:
    """As `cell_table`, with both values of a change in one cell."""
    cells = cell_table(observations)
    value = (cells["stored"] + "” → “" + cells["value"]).fillna(cells["value"])
    return conform(cells.assign(value=value), _PROBLEMS)


def sentences(problems: pd.DataFrame) -> list[str]:
    return [
        " ".join(filter(None, [f"{_place(p)}:", _value(p["value"]), f"{p['problem']}."]))
        for p in problems.to_dict("records")
    ]


def _place(problem: dict[object, object]) -> str:
    parts = {"file": "{}", "row": "row {}", "column": "column “{}”"}
    known = pd.Series(problem).dropna()
    place = [form.format(known[part]) for part, form in parts.items() if part in known]
    return ", ".join([*place, with_noun(known["interview"])] if "interview" in known else place)


def _value(value: object) -> str:
    if not isinstance(value, str):  # A question is about whole interviews.
        return ""
    return "the cell" if not value else f"“{value}”" if len(value) <= 80 else f"“{value[:77]}…”"


def _summary(problems: pd.DataFrame) -> list[str]:
    if len(problems) <= LISTED_IN_FULL:
        return [f"  {line}" for line in sentences(problems)]
    lines = []
    kinds = problems["problem"].value_counts(sort=False)
    for kind, count in kinds.head(_KINDS_SHOWN).items():
        lines.append(f"  {count:,} × a value that {kind}:")
        examples = problems[problems["problem"] == kind].head(_EXAMPLES).to_dict("records")
        lines += [f"    {_place(p)}: {_value(p['value'])}" for p in examples]
    if len(kinds) > _KINDS_SHOWN:
        lines.append(f"  …and {len(kinds) - _KINDS_SHOWN} more kinds.")
    return lines
