"""The questions of a mapping, in words."""

import re

from qc.wording.formats import heading

GROUPS = {
    "": "The interview",
    "ctto": "The real cTTO tasks",
    "wheelchair": "The wheelchair examples",
    "practice": "The practice tasks",
    "dce": "The DCE choices",
    "read": "How cells are written",
    "codes": "What codes mean",
}
_READ = {
    "scale": "Values are",
    "time": "Times are in",
    "interview_time": "The whole interview’s time is in",
    "feedback_time": "The feedback module’s time is in",
    "dates": "Dates have",
    "choice_names": "A choice names the",
    "decimal": "The decimal mark is",
    "swapped_dates": "Day and month",
}
_KINDS = {"ctto": "cTTO", "wheelchair": "Example", "practice": "Practice", "dce": "DCE"}
_ANSWERS = {
    "value": "values, from −1 to 1",
    "disutility": "disutilities, from 0 to 2",
    "years": "years in full health",
    "day-first": "the day first",
    "month-first": "the month first",
    "year-first": "the year first",
    ".": "a point",
    ",": "a comma",
    "True": "The data is right as it is",
    "ctto": "a real cTTO task",
    "wheelchair": "a wheelchair example",
    "practice": "a practice task",
    "dce": "a DCE choice",
    "ignore": "no task: leave it out",
}
_OWN_ANSWERS = {
    "skip": {"": "Read it", "True": "Skip it: it holds no interviews"},
    "read.interview_time": {"": "the tasks’ unit"},
    "read.feedback_time": {"": "the tasks’ unit"},
    "read.swapped_dates": {
        "True": "were swapped: swap them back",
        "False": "are right as they are",
    },
}


def question_label(group: str, entry: str, code: str | None, label: str) -> str:
    """`label` is the field's own, if it has one."""
    name = entry.rpartition(".")[2]
    if group == "skip":
        return "Read or skip this table"
    if group == "read":
        return _READ.get(name, "This looks like no real study")
    field = label or heading(name)
    if code is not None:
        return f"{field}: “{code}” means"
    return f"{_KINDS[group]}: {field[:1].lower()}{field[1:]}" if group else field


def answer_label(entry: str, answer: str, *, all_rows: str | None = None) -> str:
    """The label of an answer. A column's name is shown as the file has it."""
    if all_rows:
        return f"Every row is {_ANSWERS[all_rows]}"
    if entry.startswith("columns."):
        return answer or "(no column)"
    if answer in _OWN_ANSWERS.get(entry, ()):
        return _OWN_ANSWERS[entry][answer]
    return _ANSWERS.get(answer, answer) or "(not said)"


def without_toml(message: str) -> str:
    """The message without its advice on what to write in the mapping file. The form has fields for
    that."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", message)
    return " ".join(s for s in sentences if not re.search(r"\[(read|columns|codes|constants)", s))
