"""The roles that a section's results need, and that no channel has yet."""

from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from gui.setup.model.document import Document
from gui.setup.model.tables import channel_tables
from reduction.case import Case, Layout
from reduction.roles import ROLES, Sensor
from reduction.sections import SECTIONS, Options


class Lack(NamedTuple):
    results: str
    roles: str

    def __str__(self) -> str:
        return f"No {self.results}: no channel has the role {self.roles}."


def missing_roles(rig: Document) -> list[Lack]:
    """It works on an unfinished rig, as long as its section is whole."""
    table = rig.table(("section",))
    try:
        section = SECTIONS[str(table.get("kind"))].model_validate(table)
        options = Options.model_validate(rig.table(("reduction",)))
    except (KeyError, ValidationError):
        return []
    roles = {str(keys.get("role")) for _, keys in channel_tables(rig).values()} & set(ROLES)
    with np.errstate(all="ignore"):
        case = Case(Layout([Sensor(role, role) for role in roles]), options, np.full(len(roles), np.nan))
    lacking = []
    for results, choices in section.needs(case):
        if not any(roles.issuperset(choice) for choice in choices):
            first, *others = (" with ".join(choice) for choice in sorted(choices, key=len))
            lacking.append(Lack(results, f"{first} (or {' or '.join(others)})" if others else first))
    return lacking
