"""Places where a live SQLite database is not safe."""

import re
from pathlib import Path

_NETWORK_FILE_SYSTEM = re.compile(
    r"nfs\d?|cifs|smb\w*|afpfs|afs|9p|ceph|lustre|.*(sshfs|dav\w*|gvfs.*|glusterfs|rclone)"
)
_SYNCED_FOLDER = re.compile(
    r"(OneDrive|Dropbox|Google ?Drive|My Drive|iCloud ?Drive|Nextcloud)([ -].*)?", re.I
)
_ADVICE = "Keep the database on a local disk, and copy or `heatrig sync` it afterwards."


def location_warning(path: Path) -> str | None:
    """Why a database should not be written at this absolute path, if there is a reason."""
    if _is_on_network(path):
        return f"{path} is on a network drive, where a database can lock up or be damaged. {_ADVICE}"
    for part in path.parts[:-1]:
        if _SYNCED_FOLDER.fullmatch(part):
            return f"{path} is in a folder that {part} may copy or lock in the middle of a write. {_ADVICE}"
    return None


def _is_on_network(path: Path) -> bool:
    if re.match(r"\\\\(?![?.]\\)|\\\\\?\\UNC\\", path.drive):
        return True
    import psutil

    mounts = [mount for mount in psutil.disk_partitions(all=True) if path.is_relative_to(mount.mountpoint)]
    if not mounts:
        return False
    mount = max(reversed(mounts), key=lambda each: len(each.mountpoint))
    return bool(_NETWORK_FILE_SYSTEM.fullmatch(mount.fstype.lower())) or "remote" in mount.opts.split(",")
