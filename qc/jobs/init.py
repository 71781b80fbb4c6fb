"""Makes a study's folder."""

from collections.abc import Mapping
from pathlib import Path

import tomlkit

from qc.domain.remedies import Setting
from qc.domain.settings import Settings, commented
from qc.domain.toml_files import parse_toml
from qc.errors import QcError, writing
from qc.intake.side_tables import ROSTER_COLUMNS
from qc.protocol.rules import RULES
from qc.safe_files import replacing
from qc.store import places, schema
from qc.wording.storage import unsafe_place
from qc.workspace import DATABASE, ROSTER, SETTINGS, Workspace, database_of, read_settings


def create(
    path: Path, settings: str | None = None, chosen: Mapping[str, object] | None = None
) -> Workspace:
    """`settings` is the whole text of study.toml. Without it, the file is written with the keys of
    [study] that were `chosen`. Nothing is overwritten, so it can be run again after a fault."""
    has_settings = (path / SETTINGS).exists()
    if has_settings and (path / DATABASE).exists():
        raise QcError(f"{path} is a study already. Nothing was changed.")
    if has_settings and chosen:
        raise QcError(
            f"{path} has a study’s settings already. Open it and change them there, or choose "
            "another folder.",
            *(Setting(f"study.{key}") for key in chosen),
        )
    fresh = parse_toml(tomlkit.dumps({"study": chosen or {}}), Settings, SETTINGS)
    with writing(path):
        (path / "reports").mkdir(parents=True, exist_ok=True)
        _write_new(path / ROSTER, ",".join(ROSTER_COLUMNS) + "\n")
        if settings:
            _write_new(path / SETTINGS, settings)
        own = read_settings(path) if (path / SETTINGS).exists() else fresh
        schema.prepare(database_of(path, own), path, backups=path / "backups", create=True)
        _write_new(path / SETTINGS, commented(fresh.with_rules(list(RULES)), chosen or ()))
    return Workspace(path)


def place_warnings(folder: Path) -> list[str]:
    place = places.unsafe(folder)
    return [unsafe_place(folder.resolve(), place)] if place else []


def _write_new(path: Path, text: str) -> None:
    if not path.exists():
        with replacing(path.parent) as unfinished:
            (unfinished / path.name).write_text(text, encoding="utf-8")
