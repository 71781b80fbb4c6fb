"""The words with which people write that there is no answer."""

import re

_NO_ANSWER = re.compile(
    r"(system |user |is )?missing( value| data| answer)?|refus(ed|al|e|é)?( to answer)?|declined"
    r"|(do not|don.?t|does not|doesn.?t) know|dk|unknown|skipped|unanswered|n/a"
    r"|no (answer|response|data|information)|non-?response|prefer not to (say|answer)"
    r"|not (answered|asked|applicable|available|recorded|known|stated|shown|reached|assigned)"
    r"|unk|nask|asku|navu|onbekend|weet niet|geen antwoord|ontbre(ekt|kend)|geweigerd"
    r"|manquante?|inconnue?|ne sait pas|nsp|(sans|pas de) réponse|keine angabe|no sabe",
    re.IGNORECASE,
)


def says_missing(label: str) -> bool:
    """Whether a value label, such as “-9. Don't know / refused”, declares its code missing."""
    if not any(map(str.isalpha, label)):
        return False
    parts = re.split(r"\s*[/,;]\s*(?=\w\w)| or ", re.sub(r"^[-\d.:=\s]+", "", label))
    return all(_NO_ANSWER.fullmatch(part.strip("()[]<>. ")) for part in parts)
