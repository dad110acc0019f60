"""A heated duct with its flanges, insulation and outlet mixing tank, and the fluid marched along it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reduction.physics.geometry import DuctGeometry
from reduction.properties.air import AIR
from reduction.properties.fluids import Fluid
from reduction.properties.metals import Material
from reduction.properties.steam import latent_heat
from simulators.models import gas, laws
from simulators.models.base import (
    CONDENSING_FILM,
    LEAST_FLOW,
    STEAM_TEMPERATURE,
    STILL_AIR_FILM,
    Conditions,
    Place,
    ThermalModel,
    coefficient,
    mean_air_temperature,
    typical_viscosity,
)
from simulators.models.duct_mesh import axial_nodes, cut_perimeter, shape_constants, wall_path
from simulators.models.network import Array, Network, cell_edges, march_air
from simulators.models.tank import MixingTank

INSULATION_THICKNESS = 0.025
INSULATION_HEAT = 128.0 * 1000.0
"""J/(m^3 K): ceramic fibre."""
INSULATION_CONDUCTIVITY = ((300.0, 1100.0), (0.06, 0.15))
INSULATION_SHELLS = 5
FLANGE_CAPACITY = 60.0
"""J/K: a steel disc 60 mm across and 6 mm thick."""
FLANGE_WELD = 1.4
"""W/K from the duct's end into that disc."""
FLANGE_LOSS = 0.05
"""W/K from each flange to the room, through its lagging and its cable."""
GRELE_LENGTH = 24 / 0.402
"""Diameters, of the tube on which the turbulent laws were measured."""


class Lagging(NamedTuple):
    """Insulation that a rig file describes, in place of the ceramic fibre. Its sensors are at these radii."""

    conductivity: float
    inner_radius: float
    outer_radius: float


@dataclass(frozen=True)
class Duct:
    geometry: DuctGeometry
    material: Material
    heating: str = "wall"
    """"wall" (its own resistance), "outside" (a wrapped heater) or "steam"."""
    tap_distance: float | None = None
    fluid: Fluid = AIR
    loop_pressure: float | None = None
    """At the outlet of a liquid's closed loop. With none, it runs out into the room."""
    lagging: Lagging | None = None
    upwards: int = 0
    """1 where the flow is straight up, and -1 where it is straight down."""


class DuctModel(ThermalModel):
    """Nodes run flange, then for each station the wall's strips and the insulation's shells, then flange.

    A wall node holds the outer surface's temperature. The drop through the wall is in series with the film.
    The fluid in the duct stores no heat, so with a liquid the wall answers faster than a real one would.
    """

    resolution = 0.5

    def __init__(self, duct: Duct, conditions: Conditions) -> None:
        self.duct, self.fluid = duct, duct.fluid
        geometry = duct.geometry
        self.steam_heated = duct.heating == "steam"
        self.typical_flow = (
            30_000 * typical_viscosity(duct.fluid) * geometry.area / geometry.hydraulic_diameter
        )
        self._shape = shape_constants(geometry)
        self._strips = strips = cut_perimeter(geometry)
        self.x = axial_nodes(geometry.length)
        self._edges = cell_edges(self.x)
        lengths = np.diff(self._edges)
        count = len(strips.widths)
        grid = 1 + np.arange(len(self.x) * (count + INSULATION_SHELLS)).reshape(len(self.x), -1)
        self._wall, self._shells = wall, shells = grid[:, :count], grid[:, count:]
        super().__init__(grid.size + 2, conditions)
        self._network = Network(
            grid.size + 2,
            [
                (wall[:-1], wall[1:]),
                (wall[:, :-1], wall[:, 1:]),
                (wall, shells[:, :1]),
                (shells[:, :-1], shells[:, 1:]),
                (wall[[0, -1]], [[0], [grid.size + 1]]),
            ],
        )
        self._round_share = strips.widths / geometry.perimeter
        self._areas = np.outer(lengths, strips.widths)
        self._share = self._areas / geometry.surface
        self._mass = self._share * geometry.wall_area * geometry.length * duct.material.density
        self._half_along = np.outer(geometry.wall_area / np.diff(self.x), self._round_share) / 2
        self._around = np.outer(lengths * geometry.wall_area / geometry.perimeter, strips.paths)
        self._welds = FLANGE_WELD * np.tile(self._round_share, 2)
        self._path = wall_path(geometry, duct.heating == "wall")
        self._lag_with_fibre(lengths)

        diameter = geometry.hydraulic_diameter
        self._diameters = lengths / diameter
        self._distance = (self._edges[:-1] + self._edges[1:]) / (2 * diameter)
        self._entrance = laws.entrance_factors(self._edges / diameter, GRELE_LENGTH)
        self._taps = np.array([-0.5, 0.5]) * (duct.tap_distance or geometry.length) + geometry.length / 2
        self._resistive = duct.heating == "wall" and bool(duct.material.resistivities)

        room = conditions.room_temperature
        self._outer = self._inner = self.temperatures[wall]
        self._air = np.full(len(self._edges), room)
        self._tank = MixingTank(room, room)
        self._taken = np.zeros(wall.shape)
        self._resistance_ratio = 1.0
        self._laws: laws.LocalLaws | None = None
        self._pressures: tuple[float, float, float] | None = None
        self._mean_pressure = conditions.room_pressure

    def _lag_with_fibre(self, lengths: Array) -> None:
        geometry = self.duct.geometry
        inside = geometry.perimeter / (2 * math.pi) + geometry.wall_thickness
        lagging, outside = self.duct.lagging, inside + INSULATION_THICKNESS
        self._fibre_temperatures, self._fibre_conductivities = np.array(INSULATION_CONDUCTIVITY)
        if lagging:
            outside = max(lagging.outer_radius, 1.1 * inside)
            self._fibre_conductivities[:] = lagging.conductivity
        faces = np.geomspace(inside, outside, INSULATION_SHELLS + 1)
        self._ln_radii = np.log([inside, *np.sqrt(faces[1:] * faces[:-1]), outside])
        per_shell = 2 * math.pi * lengths[:, None] / math.log(faces[1] / faces[0])
        self._into_fibre = 2 * per_shell * self._round_share
        if geometry.core_is_heated:
            # The stream is all round an inner wall, which loses heat only at its ends.
            self._into_fibre = 0 * self._into_fibre
        self._half_through_fibre = np.tile(per_shell / 2, INSULATION_SHELLS - 1)
        self._fixed_capacity = np.full(self._network.size, FLANGE_CAPACITY)
        self._fixed_capacity[self._shells] = INSULATION_HEAT * math.pi * np.outer(lengths, np.diff(faces**2))
        film = STILL_AIR_FILM * 2 * math.pi * faces[-1] * lengths
        self._to_room = np.zeros(self._network.size)
        last_half_shell = 2 * per_shell[:, 0] * self._fibre_conductivities[0]
        self._surface_share = last_half_shell / (last_half_shell + film)
        self._to_room[self._shells[:, -1]] = 1 / (1 / film + 1 / last_half_shell)
        self._to_room[[0, -1]] = FLANGE_LOSS

    def step(self, dt: float, conditions: Conditions) -> None:
        self.conditions = conditions
        start, metal = self.temperatures, self.duct.material
        wall, fibre = start.take(self._wall), start.take(self._shells)
        k = metal.conductivity(wall)
        k_fibre = np.interp(fibre, self._fibre_temperatures, self._fibre_conductivities)
        links = [
            self._half_along * (k[:-1] + k[1:]),
            self._around * k[:, 1:],
            self._into_fibre * k_fibre[:, :1],
            self._half_through_fibre * (k_fibre[:, :-1] + k_fibre[:, 1:]),
            self._welds,
        ]
        capacity = self._fixed_capacity.copy()
        capacity.put(self._wall, self._mass * metal.specific_heat(wall))
        sink = self._to_room.copy()
        source = sink * conditions.room_temperature

        heating = self._share
        if self._resistive:
            # One current runs through every station, so the hottest makes the most heat.
            heating = heating * metal.resistivity(wall.dot(self._round_share))[:, None]
            total = float(heating.sum())
            self._resistance_ratio = total / metal.resistivities[0]
            heating = heating / total
        if conditions.zones:
            ends, shares = np.array([(0.0, 0.0), *conditions.zones]).T
            heating = np.outer(np.diff(np.interp(self._edges, ends, np.cumsum(shares))), self._round_share)
        cooling, effectiveness = self._cooling(wall, k)
        sink.put(self._wall, cooling)
        source.put(self._wall, conditions.power * heating + cooling * self._air[:-1, None])
        if conditions.steam:
            steam = conditions.steam * CONDENSING_FILM * self._areas
            sink[self._wall] += steam
            source[self._wall] += steam * STEAM_TEMPERATURE
        self.temperatures = self._network.step(start, dt, capacity, links, sink, source)

        self._outer = wall = self.temperatures.take(self._wall)
        if self._laws is not None:
            self._air = self._march(wall, cooling, effectiveness)
        self._taken = taken = cooling * (wall - self._air[:-1, None])
        self._inner = wall - taken / self._areas * self._path / k
        cp = 0.0 if self._laws is None else float(self._laws.cp[-1])
        leaving = float(self._air[-1])
        self._tank = self._tank.after(dt, conditions.flow, cp, leaving, conditions.room_temperature)
        self._pressures = None
        if math.isinf(dt):
            self._find_pressures()

    def _cooling(self, wall: Array, k: Array) -> tuple[Array, Array]:
        """Each wall node's conductance to the air that enters its cell, and each cell's effectiveness."""
        flow, geometry = self.conditions.flow, self.duct.geometry
        if flow < LEAST_FLOW:
            self._laws = None
            return np.zeros(wall.shape), np.zeros(len(wall))
        self._laws = local = laws.duct_laws(
            flow / geometry.area,
            geometry.hydraulic_diameter,
            self._inner.dot(self._round_share),
            (self._air[:-1] + self._air[1:]) * 0.5,
            self._mean_pressure,
            self._entrance,
            self._distance,
            self._shape.laminar,
            self.fluid,
            level=not self.duct.upwards,
        )
        h = self.conditions.h_ratio * local.h[:, None] * self._strips.h_factors
        films = self._areas / (1.0 / h + self._path / k)
        transfer_units = films.sum(axis=1) / (flow * local.cp)
        effectiveness = -np.expm1(-transfer_units)
        cooling = films * (effectiveness / transfer_units)[:, None]
        self._air = self._march(wall, cooling, effectiveness)
        return cooling, effectiveness

    def _march(self, wall: Array, cooling: Array, effectiveness: Array) -> Array:
        surfaces = wall[:, 0] if wall.shape[1] == 1 else (cooling * wall).sum(axis=1) / cooling.sum(axis=1)
        return march_air(self.conditions.inlet_temperature, surfaces, effectiveness)

    def _find_pressures(self) -> tuple[float, float, float]:
        """In the plenum and at the two taps. Found when asked for, as the heat hardly depends on them."""
        if self._pressures is None and self.fluid.is_liquid:
            self._pressures = self._liquid_pressures()
        if self._pressures is None:
            now, area = self.conditions, self.duct.geometry.area
            tank = gas.pressure_before_valve(
                now.flow, self._tank.air, now.room_pressure, area, now.back_pressure_level, self.fluid.R
            )
            self._pressures = (tank, tank, tank)
            if self._laws is not None:
                lengths = 4.0 * self._laws.friction * self._diameters
                faces, plenum = gas.march_pressure(
                    now.flow / area, tank, self._air, self._laws.cp, lengths, self.fluid.R
                )
                first, second = np.interp(self._taps, self._edges, faces).tolist()
                self._pressures = (plenum, first, second)
            self._mean_pressure = (self._pressures[1] + self._pressures[2]) / 2
        return self._pressures

    def _liquid_pressures(self) -> tuple[float, float, float]:
        now, fluid = self.conditions, self.fluid
        self._mean_pressure = outlet = self.duct.loop_pressure or now.room_pressure
        if self._laws is None:
            return outlet, outlet, outlet
        density = fluid.density(*fluid.nearest((self._air[1:] + self._air[:-1]) / 2, outlet))
        heads = (now.flow / self.duct.geometry.area) ** 2 / (2 * density)
        # The gauges are at one height, on lines full of the liquid at the room's temperature.
        heavier = density - fluid.density(*fluid.nearest(now.room_temperature, outlet))
        weights = self.duct.upwards * laws.GRAVITY * heavier * np.diff(self._edges)
        drops = np.concatenate(
            [[0.0], np.cumsum(4 * self._laws.friction * self._diameters * heads + weights)]
        )
        first, second = np.interp(self._taps, self._edges, outlet + drops[-1] - drops).tolist()
        return float(outlet + drops[-1] + heads[0]), first, second

    def _in_the_lagging(self, inner: bool, x: float | None) -> float:
        shells, room = self.temperatures[self._shells], self.conditions.room_temperature
        surface = room + (shells[:, -1] - room) * self._surface_share
        rings = np.vstack([self._outer @ self._round_share, shells.T, surface])
        across = [np.interp(self.x[-1] / 2 if x is None else x, self.x, ring) for ring in rings]
        lagging = self.duct.lagging
        if not lagging:
            return float(across[0 if inner else -1])
        radius = lagging.inner_radius if inner else lagging.outer_radius
        return float(np.interp(math.log(radius), self._ln_radii, across))

    def _top_excess(self) -> Array | None:
        """K by which the top is above the wall's mean. Conduction round it, k t/R², evens that out."""
        if self._laws is None or self._laws.tilt is None:
            return None
        geometry, wall = self.duct.geometry, self._inner @ self._round_share
        radius = geometry.perimeter / (2 * math.pi) + geometry.wall_thickness / 2
        around = self.duct.material.conductivity(wall) * geometry.wall_thickness / radius**2
        excess = wall - (self._air[1:] + self._air[:-1]) / 2
        return np.asarray(self._laws.tilt * excess / (1 + around / self.local_h(self.x)))

    def read(self, role: str, place: Place) -> float | None:
        match role:
            case "wall_temperature" | "corner_temperature":
                profile = self._outer[:, 0 if role == "wall_temperature" else self._strips.corner]
                if place.angle is not None and (top := self._top_excess()) is not None:
                    profile = profile + math.cos(place.angle) * top
                return float(np.interp(self.x[-1] / 2 if place.x is None else place.x, self.x, profile))
            case "insulation_inner_temperature" | "insulation_outer_temperature":
                return self._in_the_lagging("inner" in role, place.x)
            case "outlet_temperature":
                return self._tank.air
            case "plenum_pressure":
                return self._find_pressures()[0]
            case "inlet_pressure":
                return self._find_pressures()[1]
            case "outlet_pressure":
                return self._find_pressures()[2]
            case "pressure_drop":
                return self._find_pressures()[1] - self._find_pressures()[2]
            case "condensate_flow":
                films = self.conditions.steam * CONDENSING_FILM * self._areas
                heat = max(float((films * (STEAM_TEMPERATURE - self._outer)).sum()), 0.0)
                return float(heat / latent_heat(STEAM_TEMPERATURE))
        return None

    def mean_wall(self) -> float:
        return float((self._outer * self._share).sum())

    def hottest_wall(self) -> float:
        top = self._top_excess()
        return float((self._outer if top is None else self._outer + np.abs(top)[:, None]).max())

    def h(self) -> float:
        inner = float((self._inner * self._share).sum())
        steam_wall = inner if self.steam_heated else None
        mean_air = mean_air_temperature(float(self._air[0]), float(self._air[-1]), steam_wall)
        return coefficient(float(self._taken.sum()), self.duct.geometry.surface, inner - mean_air)

    def local_h(self, x: Array) -> Array:
        """The coefficient that the wall obeys at these distances along it. NaN with no flow."""
        return np.asarray(
            self.conditions.h_ratio * np.interp(x, self.x, self._laws.h) if self._laws else x * math.nan
        )

    def local_nusselt(self, x: Array) -> Array:
        """That coefficient times D/k, with k at the local bulk temperature."""
        k = self.fluid.conductivity(np.interp(x, self._edges, self._air), self._mean_pressure)
        return np.asarray(self.local_h(x) * self.duct.geometry.hydraulic_diameter / k)

    def cold_resistance(self) -> float | None:
        geometry = self.duct.geometry
        if not self._resistive:
            return None
        return float(self.duct.material.resistivities[0] * geometry.length / geometry.wall_area)

    def resistance_ratio(self) -> float:
        return self._resistance_ratio

    def inlet_pressure(self) -> float:
        return self._find_pressures()[0]
