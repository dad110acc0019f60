"""Makers' own Python packages, which are optional extras that call a library installed apart."""

import io
from contextlib import redirect_stdout
from importlib import import_module
from typing import Any

from instruments.errors import LinkLost


def missing(extra: str, software: str) -> LinkLost:
    return LinkLost(
        f"its maker's library is missing. Install {software}, and `pip install heatrig[{extra}]`."
    )


def load(module: str, extra: str, software: str) -> Any:
    """Import a maker's module. Raises LinkLost with what to install."""
    try:
        # Without its library each fails in a way of its own, and one prints its complaint.
        with redirect_stdout(io.StringIO()):
            return import_module(module)
    except Exception as error:
        raise missing(extra, software) from error
