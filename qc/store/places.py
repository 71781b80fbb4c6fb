"""Recognises the places in which an SQLite database is not safe."""

import ctypes
import re
import sys
from contextlib import suppress
from pathlib import Path

_SYNCED = re.compile(
    r"(OneDrive|SharePoint|Dropbox|Google ?Drive|My Drive|Shared drives|iCloud ?Drive|Nextcloud"
    r"|ownCloud|Box Sync|SURFdrive|Seafile|pCloud ?Drive|Tresorit)($|[ -])",
    re.IGNORECASE,
)
_SYNCED_ON_MACOS = {"CloudStorage", "Mobile Documents"}
_MARKS = {".dropbox.cache": "Dropbox", ".stfolder": "Syncthing"}
"""What a sync program keeps at the top of its folder, whatever that is called."""
_NETWORK_SYSTEMS = re.compile(r"nfs4?|cifs|smb3|smbfs|afs|davfs|fuse\.(sshfs|rclone|gvfsd-fuse)")
_MOUNTS = Path("/proc/mounts")
_DRIVE_REMOTE = 4


def unsafe(folder: Path) -> str | None:
    """What the folder lies in, such as “OneDrive”, if that is synchronised or on the network."""
    path = folder.resolve()
    for part in path.parts:
        if found := _SYNCED.match(part):
            return found[1]
    if _SYNCED_ON_MACOS & set(path.parts):
        return "a cloud folder"
    for parent in (path, *path.parents):
        for mark, program in _MARKS.items():
            with suppress(OSError):
                if (parent / mark).exists():
                    return program
    return "a network share" if _is_on_the_network(path) else None


def _is_on_the_network(path: Path) -> bool:
    if sys.platform == "win32":
        is_remote = ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _DRIVE_REMOTE
        return bool(is_remote or path.drive.startswith("\\\\"))
    try:
        mounts = [line.split() for line in _MOUNTS.read_text(errors="replace").splitlines()]
    except OSError:
        return False
    systems = {Path(fields[1].replace("\\040", " ")): fields[2] for fields in mounts}
    own = next((systems[parent] for parent in (path, *path.parents) if parent in systems), "")
    return bool(_NETWORK_SYSTEMS.fullmatch(own))
