"""The questions of a mapping, in words."""

GROUPS = {
    "": "The interview",
    "ctto": "The real cTTO tasks",
    "wheelchair": "The wheelchair examples",
    "practice": "The practice tasks",
    "dce": "The DCE choices",
    "read": "How cells are written",
    "codes": "What codes mean",
    "rare": "Rarely needed",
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
    "exact_times": "Times that are all whole minutes",
    "kinds_by_state": "The word “wheelchair” in the place of a state",
    "keep_rejected": "Interviews that the platform marks as rejected or as tests",
    "repeated_interviews": "Answers that the study has already, under other ids",
    "unusual_times": "Tasks that took very long or very little time",
    "rising_values": "Values that are higher for worse states",
    "few_values": "Only a handful of different values in the whole file",
    "fixed_values": "States that always have the same value",
    "severe_choices": "DCE choices that are mostly for the more severe state",
    "one_sided_choices": "DCE choices that are nearly all on one side",
    "same_states": "DCE tasks that set a state against itself",
    "fewer_levels": "States that use fewer levels than the instrument has",
}
TASK_NAMES = {"ctto": "cTTO", "wheelchair": "Example", "practice": "Practice", "dce": "DCE"}
_ANSWERS = {
    "value": "values, from −1 to 1",
    "disutility": "disutilities, from 0 to 2",
    "years": "years in full health",
    "day-first": "the day first",
    "month-first": "the month first",
    "year-first": "the year first",
    ".": "a point",
    ",": "a comma",
    "m:ss": "minutes and seconds, which a spreadsheet took for hours and minutes",
    "side": "side of the screen",
    "state": "state as it is listed",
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
    "read.exact_times": {"": "have lost their seconds", "True": "are exact"},
    "read.kinds_by_state": {"": "is a mistake", "True": "marks a wheelchair example"},
    "read.keep_rejected": {"": "are left out", "True": "are imported too"},
    "read.repeated_interviews": {"": "are refused", "True": "are really other people’s"},
    "read.swapped_dates": {
        "True": "were swapped: swap them back",
        "False": "are right as they are",
    },
}


def question_label(group: str, entry: str, code: str | None, label: str) -> str:
    """`label` is that of the field that the question is about."""
    name = entry.rpartition(".")[2]
    if group == "skip":
        return "Read or skip this table"
    if group in ("read", "rare"):
        return _READ.get(name, "This looks like no real study")
    if code is not None:
        return f"{label}: “{code}” means"
    return f"{TASK_NAMES[group]}: {label[:1].lower()}{label[1:]}" if group else label


def answer_label(entry: str, answer: str, *, all_rows: str | None = None) -> str:
    """The label of an answer. A column's name is shown as the file has it."""
    if all_rows:
        return f"Every row is {_ANSWERS[all_rows]}"
    if entry.startswith("columns."):
        return answer or "(no column)"
    if answer in _OWN_ANSWERS.get(entry, ()):
        return _OWN_ANSWERS[entry][answer]
    return _ANSWERS.get(answer, answer) or "(not said)"
