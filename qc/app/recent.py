"""The studies that this user has opened, and where new ones go."""

import json
from contextlib import suppress
from pathlib import Path

_MOST = 12


class RecentStudies:
    """The list is a convenience, so a fault in reading or writing it stops nothing."""

    def __init__(self, home: Path) -> None:
        # Not under Documents, which Windows often hands to OneDrive.
        self.usual_place = home / "eqvt-qc studies"
        self._file = home / ".eqvt-qc" / "recent-studies.json"
        self.names: dict[Path, str] = {}
        """By folder, the latest first."""
        self._read()

    def add(self, folder: Path, name: str) -> None:
        if next(iter(self.names.items()), None) == (folder, name):
            return
        self._read()  # Another window may have added one.
        # One of the same name whose folder has gone is this study, before it was moved.
        others = {
            other: own
            for other, own in self.names.items()
            if other != folder and (own != name or other.is_dir())
        }
        self._write(dict(list(({folder: name} | others).items())[:_MOST]))

    def remove(self, folder: Path) -> None:
        self._write({other: name for other, name in self.names.items() if other != folder})

    def _read(self) -> None:
        with suppress(OSError, ValueError, AttributeError):
            stored = json.loads(self._file.read_text("utf-8"))
            self.names = {Path(folder): str(name) for folder, name in stored.items()}

    def _write(self, names: dict[Path, str]) -> None:
        self.names = names
        with suppress(OSError):
            self._file.parent.mkdir(parents=True, exist_ok=True)
            self._file.write_text(json.dumps({str(f): n for f, n in names.items()}), "utf-8")
