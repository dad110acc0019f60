"""Small rigs of each kind with one steady point, for the tests to vary."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reduction.reducer import Reducer
from reduction.roles import ROLES, Sensor
from reduction.sections import SECTIONS, Options

INCH = 0.0254
BTU_PER_HR_IN2_F = 1055.05585 / 3600 / INCH**2 * 1.8


@dataclass(frozen=True)
class Bench:
    section: dict
    channels: tuple
    """Pairs of a sensor and its value."""
    options: dict | None = None

    @property
    def values(self):
        return np.array([value for _, value in self.channels], dtype=float)

    def reducer(self, stored=None):
        section = SECTIONS[self.section["kind"]].model_validate(self.section)
        return Reducer(
            section, Options(**self.options or {}), [sensor for sensor, _ in self.channels], stored
        )

    def evaluate(self):
        return self.reducer().evaluate(self.values)

    @property
    def results(self):
        return self.evaluate().results

    @property
    def flags(self):
        return "\n".join(self.evaluate().flags)

    def reading(self, **values):
        """With other values for these sensors, named or by role."""
        changed = tuple((s, values.get(s.name, values.get(s.role, value))) for s, value in self.channels)
        return replace(self, channels=changed)

    def without(self, *names):
        return replace(
            self, channels=tuple(c for c in self.channels if not {c[0].name, c[0].role} & set(names))
        )

    def adding(self, role, value, name=None, **keys):
        return replace(self, channels=(*self.channels, (Sensor(name or role, role, **keys), value)))

    def built(self, **keys):
        """With other keys of the section. None takes one away."""
        return replace(self, section={k: v for k, v in (self.section | keys).items() if v is not None})

    def choosing(self, **options):
        return replace(self, options=options)

    def uncertain(self):
        """With errors that a careful laboratory might have, and one cold junction for all the
        thermocouples."""
        errors = {
            "temperature": {"absolute": 0.3, "relative": 0.002, "zero": 273.15, "shared": {"scanner": 0.5}},
            "pressure": {"absolute": 60.0},
            "ratio": {"absolute": 0.03},
        }
        channels = [
            (replace(sensor, **errors.get(ROLES[sensor.role].dimension, {"relative": 0.007})), value)
            for sensor, value in self.channels
        ]
        return replace(self, channels=tuple(channels))


def by_role(**values):
    return tuple((Sensor(role, role), value) for role, value in values.items())


def placed(prefix, role, key, places, values):
    pairs = enumerate(zip(places, values, strict=True))
    return tuple((Sensor(f"{prefix}{i}", role, **{key: place}), value) for i, (place, value) in pairs)


TUBE = Bench(
    {
        "kind": "duct",
        "diameter": "10 mm",
        "heated_length": "0.6 m",
        "wall_thickness": "1.2 mm",
        "wall_material": "inconel-600",
        "loss_conductance": "0.1 W/K",
    },
    by_role(
        inlet_temperature=300.0,
        outlet_temperature=480.0,
        ambient_temperature=295.0,
        mass_flow=0.009,
        heater_power=1700.0,
        inlet_pressure=132e3,
        outlet_pressure=120e3,
    )
    + placed(
        "TW", "wall_temperature", "x", (0.05, 0.15, 0.3, 0.5, 0.55), (560.0, 650.0, 720.0, 790.0, 780.0)
    ),
)
SLOW_TUBE = TUBE.reading(
    mass_flow=0.001, heater_power=250.0, outlet_temperature=470.0, inlet_pressure=120.4e3
).adding("pressure_drop", 400.0)
SQUARE = (
    TUBE.built(shape="square", diameter=None, side="9 mm")
    .adding("corner_temperature", 668.0, "TC0", x=0.15)
    .adding("corner_temperature", 777.0, "TC1", x=0.4)
)
STEAM_TUBE = Bench(
    {"kind": "duct", "diameter": "10 mm", "heated_length": "0.6 m", "heating": "steam"},
    by_role(
        inlet_temperature=300.0,
        outlet_temperature=338.0,
        steam_temperature=373.15,
        mass_flow=0.005,
        condensate_flow=8.6e-5,
        pressure_drop=3000.0,
        outlet_pressure=102e3,
    ),
)
MUFF = Bench(
    {
        "kind": "muff",
        "base_diameter": "6.19 in",
        "height": "4.23 in",
        "fin_width": "1.11 in",
        "fin_thickness": "0.03 in",
        "fin_tip_thickness": "0.02 in",
        "fin_spacing": "0.111 in",
        "fin_conductivity": "168 W/m/K",
    },
    by_role(
        inlet_temperature=298.0,
        outlet_temperature=327.0,
        mass_flow=0.215,
        heater_power=6400.0,
        outlet_pressure=101e3,
        pressure_drop=2400.0,
    )
    + placed("TW", "wall_temperature", "angle", np.radians([0, 90, 180, 270]), (352.0, 368.0, 384.0, 369.0)),
)
CYLINDER = Bench(
    {
        "kind": "tunnel_cylinder",
        "base_diameter": "4.66 in",
        "height": "4 in",
        "fin_width": "0.6 in",
        "fin_thickness": "0.04 in",
        "fin_tip_thickness": "0.02 in",
        "fin_spacing": "0.27 in",
        "fin_conductivity": "2.17 Btu/hr/in/degF",
    },
    by_role(
        inlet_temperature=300.0,
        heater_power=1700.0,
        pitot_head=370.0,
        ambient_pressure=101e3,
        guard_temperature=431.0,
    )
    + placed("TW", "wall_temperature", "angle", (0.0, math.pi / 2, math.pi), (410.0, 418.0, 465.0))
    + placed("TF", "fin_temperature", "radius", (2.6 * INCH, 2.9 * INCH), (407.0, 394.0)),
)
PLATE = Bench(
    {
        "kind": "plate",
        "length": "6 in",
        "width": "6 in",
        "fin_depth": "1 in",
        "fin_thickness": "0.02 in",
        "fin_pitch": "0.25 in",
        "fin_material": "copper",
        "margin_area": "19.125 in^2",
        "margin_curve": [["20 m/s", "100 W/m^2/K"], ["80 m/s", "280 W/m^2/K"]],
    },
    by_role(
        inlet_temperature=294.0,
        heater_voltage=220.0,
        heater_current=13.0,
        pitot_head=1200.0,
        ambient_pressure=101e3,
        relative_humidity=0.5,
        wall_temperature=354.0,
        margin_temperature=344.0,
    )
    + placed("TF", "fin_temperature", "x", (INCH, 3 * INCH, 5 * INCH), (328.0, 335.0, 338.0)),
)
ALL = {
    "tube": TUBE,
    "slow tube": SLOW_TUBE,
    "square": SQUARE,
    "steam tube": STEAM_TUBE,
    "muff": MUFF,
    "steam muff": MUFF.built(heating="steam").without("heater_power").adding("condensate_flow", 0.0028),
    "cylinder": CYLINDER.built(air_measured_in="room", friction_heating="30 %", throat_area="0.2 m^2"),
    "plate": PLATE,
}
