"""How a respondent of the separate DCE survey is told from an interview.

Both are stored in the same tables, so that one code corrects, takes back and erases them. Their ids
may coincide, so a survey respondent is known by a key: their id after a fixed prefix. The prefix is
part of the stored format, and is worded so that a message can show a key as it is.
"""

PREFIX = "survey respondent "


def survey_key(respondent: str) -> str:
    return PREFIX + respondent


def own_id(key: str) -> str:
    """The id as it was exported, of a survey respondent or of an interview."""
    return key.removeprefix(PREFIX)


def is_survey_key(key: str) -> bool:
    return key.startswith(PREFIX)


def with_noun(key: str) -> str:
    """As in “interview 17” and “survey respondent 17”."""
    return key if is_survey_key(key) else f"interview {key}"
