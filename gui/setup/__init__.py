"""The set-up page: forms and tables for a rig file and a plan, generated from their models."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gui.setup.page import SetupPage as SetupPage


def __getattr__(name: str) -> Any:
    # The reference pages are made from the modules here that need no Qt.
    if name == "SetupPage":
        from gui.setup.page import SetupPage

        return SetupPage
    raise AttributeError(name)
