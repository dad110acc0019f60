"""Where heatrig keeps its own files for this user."""

import os
from pathlib import Path

from platformdirs import user_data_path


def home(*parts: str) -> Path:
    """A folder that only this user can read, made if need be. HEATRIG_HOME moves it."""
    root = Path(os.environ.get("HEATRIG_HOME") or user_data_path("heatrig", appauthor=False))
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = root.joinpath(*parts)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder
