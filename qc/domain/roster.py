"""Who the interviewers are: names, languages, teams, and other spellings of their ids."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Member:
    name: str = ""
    language: str = ""
    team: str = ""
    email: str = ""


@dataclass(frozen=True)
class Roster:
    members: dict[str, Member] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)

    def member(self, interviewer: str) -> Member:
        return self.members.get(interviewer, Member())

    def resolve(self, spelling: str) -> str:
        return self.aliases.get(spelling, spelling)

    def aliases_of(self, interviewer: str) -> list[str]:
        return sorted(alias for alias, own in self.aliases.items() if own == interviewer)
