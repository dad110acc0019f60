"""Wall and fin metals by name, with properties against temperature and their sources."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from reduction.arrays import Floats, Real, read_line


@dataclass(frozen=True)
class Material:
    """Tables in SI against `temperatures`, read linearly and held at their end values."""

    name: str
    source: str
    density: float
    temperatures: tuple[float, ...]
    conductivities: tuple[float, ...]
    specific_heats: tuple[float, ...]
    """One value throughout is that at 300 K."""
    resistivities: tuple[float, ...] = ()
    """Typical values, not from `source`, and only for metals that are heated by their own resistance."""

    @cached_property
    def _tables(self) -> list[Floats]:
        rows = self.temperatures, self.conductivities, self.specific_heats, self.resistivities
        return [np.array(row, dtype=float) for row in rows]

    def conductivity(self, T: Real) -> Real:
        """W/(m K)."""
        return read_line(T, self._tables[0], self._tables[1])

    def specific_heat(self, T: Real) -> Real:
        """J/(kg K)."""
        return read_line(T, self._tables[0], self._tables[2])

    def resistivity(self, T: Real) -> Real:
        """Ohm m."""
        if not self.resistivities:
            raise ValueError(f"no electrical resistivity is listed for {self.name}")
        return read_line(T, self._tables[0], self._tables[3])


_INCROPERA = "Incropera and DeWitt, Fundamentals of Heat and Mass Transfer, table A.1, at second hand"

MATERIALS: dict[str, Material] = {
    material.name: material
    for material in (
        Material(
            "inconel-600",
            "Special Metals' INCONEL alloy 600 bulletin, at second hand through TerraPower's ARMI",
            8470,
            tuple(273.15 + celsius for celsius in (20, 100, 200, 300, 400, 500, 600, 700, 800)),
            (14.9, 15.9, 17.3, 19.0, 20.5, 22.1, 23.9, 25.7, 27.5),
            (444, 465, 486, 502, 519, 536, 578, 595, 611),
            tuple(1e-6 * value for value in (1.03, 1.04, 1.05, 1.07, 1.09, 1.12, 1.13, 1.13, 1.13)),
        ),
        Material(
            "stainless-304",
            _INCROPERA,
            7900,
            (200, 300, 400, 600, 800, 1000, 1200, 1500),
            (12.6, 14.9, 16.6, 19.8, 22.6, 25.4, 28.0, 31.7),
            (402, 477, 515, 557, 582, 611, 640, 682),
        ),
        Material(
            "stainless-316",
            _INCROPERA,
            8238,
            (300, 400, 600, 800, 1000),
            (13.4, 15.2, 18.3, 21.3, 24.2),
            (468,) * 5,
        ),
        Material(
            "stainless-347",
            _INCROPERA,
            7978,
            (300, 400, 600, 800, 1000),
            (14.2, 15.8, 18.9, 21.9, 24.7),
            (480,) * 5,
        ),
        Material(
            "carbon-steel",
            _INCROPERA,
            7854,
            (300, 400, 600, 800, 1000),
            (60.5, 56.7, 48.0, 39.2, 30.0),
            (434, 487, 559, 685, 1169),
        ),
        Material(
            "aluminium",
            _INCROPERA,
            2702,
            (200, 300, 400, 600, 800),
            (237, 237, 240, 231, 218),
            (798, 903, 949, 1033, 1146),
        ),
        Material(
            "aluminium-2024",
            _INCROPERA,
            2770,
            (200, 300, 400, 600),
            (163, 177, 186, 186),
            (787, 875, 925, 1042),
        ),
        Material(
            "copper",
            _INCROPERA,
            8933,
            (200, 300, 400, 600, 800, 1000, 1200),
            (413, 401, 393, 379, 366, 352, 339),
            (356, 385, 397, 417, 433, 451, 480),
        ),
        Material("brass", _INCROPERA, 8530, (200, 300, 400, 600), (95, 110, 137, 149), (380,) * 4),
        Material(
            "nickel",
            _INCROPERA,
            8900,
            (200, 300, 400, 600, 800, 1000, 1200),
            (107, 90.7, 80.2, 65.6, 67.6, 71.8, 76.2),
            (444,) * 7,
        ),
        Material("nichrome", _INCROPERA, 8400, (300, 400, 600, 800), (12, 14, 16, 21), (420,) * 4),
        Material(
            "titanium",
            _INCROPERA,
            4500,
            (200, 300, 400, 600, 800, 1000, 1200),
            (24.5, 21.9, 20.4, 19.4, 19.7, 20.7, 22.0),
            (522,) * 7,
        ),
    )
}


def material(name: str) -> Material:
    """The material of that name, however it is written. A low-carbon grade such as 316L is its parent."""
    key = "-".join(name.lower().replace("aluminum", "aluminium").replace("_", " ").split())
    key = re.sub(
        r"^(?:(?:aisi|ss|stainless|steel)-?)*(3\d\d)l?(?:-(?:ss|stainless|steel))*$", r"stainless-\1", key
    )
    if key in MATERIALS:
        return MATERIALS[key]
    nearest = get_close_matches(key, MATERIALS, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(MATERIALS)}"
    raise ValueError(f"unknown material {name!r}; {hint}")
