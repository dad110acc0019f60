"""Every flag that a point can carry: its code, which programs read, and its sentence, which people do."""

from collections.abc import Sequence
from enum import Enum, unique

from common.message import Message, Quantity, Value


@unique
class Flag(Enum):
    """Call one with the values that its sentence names. A code is public, and is never renamed."""

    # Why a result is empty
    role_missing = "No {results}: the rig has no {roles} channel."
    role_unread = "No {results}: there is no good reading of {roles}."
    no_flow = "No {results}: there is no flow."
    unheated = "No h: the {part} is unheated, or loses all its heat {where}."
    overheated = (
        "No h: this much heat would put the {fluid} above the wall. Check the flow, or let it settle."
    )
    supply_unknown = 'No h: below Re 10,000 it needs the heat supplied. heat_basis = "{basis}" does without.'
    fluid_not_warmed = "No h: the {fluid} leaves no warmer than it came in."
    outlet_at_wall = "No h: the outlet {fluid} is as hot as the wall, so there is no logarithmic difference."
    wall_colder = "No h: the wall is {by} colder than the {fluid}."
    no_difference = "No h: too small a temperature difference, with the wall {by} from the {fluid}."
    no_properties = "No {results}: {where} {why}."
    no_wall_properties = "No results on the surface basis, or viscosity_ratio: at the wall {why}."
    no_film_properties = "No Re_film or Nu_film: in the film {why}."
    supersonic = "No h or speed: the pitot head is too large for a subsonic stream. Check its unit."
    impossible_humidity = (
        "No h or speed: the humidity needs more vapour than this pressure holds. Check their units."
    )
    no_pressure_drop = "No friction factor: the pressure does not fall along the section."
    impossible_mach = (
        "No friction factor: this flow cannot pass at the outlet's pressure. Is it a gauge pressure?"
    )
    drop_is_acceleration = "No friction factor: speeding the {fluid} up accounts for the whole pressure drop."
    no_corner_parameter = (
        "No corner_parameter: it needs the wall's thickness and its conductivity or material."
    )
    no_developed = "No h_developed: no station from x = {start} on has an h that the ends leave alone."
    no_rear_sensor = "No {results}: no good wall sensor has an angle behind 90 degrees."
    no_fin_conductivity = "No h or fin_efficiency: they need fin_material or fin_conductivity."
    formula_lacks_input = "No {results}: it needs {inputs}."
    formula_undefined = "No {results}: its formula has no value."
    no_baseline = "No change from the baseline: it has no point near this {axis}."

    # The flow and the heat
    transition = "Transition flow: Re_bulk is {reynolds}, between 2,300 and 10,000."
    mixed_convection = "Mixed convection: Ri is {Ri}, so buoyancy changes the forced flow's h."
    local_transition = "Transition flow in part of the duct: Re runs from {inlet} to {outlet}."
    buoyant_laminar = (
        "Mixed convection: at Ra {Ra}, buoyancy adds about {gain} to a level tube's laminar Nu, "
        "by Ghajar and Tam's correlation."
    )
    stratified = "Mixed convection: at x = {x}, buoyancy leaves h on top at {ratio} of h below."
    short_section = "Short duct: it is {length} diameters long, and forced flow takes {entry} to develop."
    near_boiling = "Near boiling: the boiling point less the hottest wall sensor is {margin} ± {within}."
    near_choking = "Near choking: the exit is at Mach {mach}."
    choked = "Choked: the exit is at Mach {mach}, so the friction factor is unreliable."
    wall_boils = (
        "Wall at or above saturation: it reaches {wall}, and the {fluid} boils at {saturation}. "
        "Boiling on the wall raises h."
    )
    small_difference = "Small temperature difference: the wall is only {by} above the {fluid}."
    poor_balance = "Poor heat balance: the {fluid} takes {share} {more} than the net supply.{counted}"
    guard_mismatch = "Heat crosses the cylinder's ends: the guard rings are {by} {side}."

    # What is assumed, or used beyond its range
    outside_range = "Outside the range of {correlation}: {key} is {value}, {side} {limit}."
    fluid_range = "Properties out of range: air is listed from {low} to {high}, not at {at}."
    fluid_pressure_range = "Properties out of range: air is listed up to {most}, not at {at}."
    metal_range = (
        "Properties out of range: the {part}'s conductivity is listed from {low} to {high}, "
        "and its end value is used at {at}."
    )
    not_ideal = (
        "Not an ideal gas: the density of the {fluid} is {off} from p/(R T), on which the friction "
        "factor, the speeds and the flow meters rest."
    )
    boiling_point_unknown = "The boiling point of the {fluid} is not known, so the wall is not checked."
    pressure_assumed = "No pressure is measured, so the density is that at {assumed}."
    room_pressure_assumed = "No static pressure is measured, so the {fluid} is taken to be at the room's."
    orientation_unknown = (
        "If the duct stands upright, the head of liquid changes f by {share}. State its orientation."
    )
    gauge_lines_assumed = "The room is not measured, so the gauge lines are taken to be as warm as the inlet."
    end_unseen = (
        "No station is within a tenth of the length of {end}, so the wall there is taken to keep its "
        "difference from the {fluid}."
    )
    beyond_iso_5167 = "{name} is outside the limits of ISO 5167: {faults}. State its discharge_coefficient."
    loss_extrapolated = (
        "The heat loss is extrapolated: the wall is {by} above the room, and the curve ends at {end}."
    )
    margin_ignored = "The margin's loss is not allowed for: there is no margin_curve or margin calibration."
    margin_range = "The margin's curve covers {low} to {high}, and its end value is used."
    margin_assumed = "With no good margin_temperature, the margin is taken to be as hot as the base."

    # Sensors and uncertainties
    sensors_unread = "Sensors left out, with no good reading: {names}."
    sensors_impossible = "Sensors left out, with an impossible value (check the unit): {names}."
    sensors_unplaced = "The mean wall is not weighted by length, as there is no x for {names}."
    off_the_plate = "Sensors off the plate, which is heated from x = {start} to {end}: {names}; {outcome}."
    sensor_left_out = "{channel} is left out{by}: {why}."
    sensor_doubtful = "{channel} {verdict}: {why}."
    all_exact = "No channel states an uncertainty, so all count as exact."
    some_exact = "Counted as exact, with no uncertainty stated: {names}."
    large_uncertainty = "Large uncertainty: {key} is ±{percent} % at 95 %, mostly from {worst}."

    # How the point was taken
    perhaps_loose = "The wall reads low for its power: {why}."
    out_of_reach = "{reason}"
    recorded_early = "Recorded on request before it was steady"
    timed_out = "Not steady in its time: this is its steadiest stretch{lacking}"
    unsteady = (
        "Unsteady by nature: {signal} wanders by {size}. The point is the mean of {minutes} min, "
        "and its scatter is in its intervals."
    )
    wild_readings = "Wild readings are not in the means. Of {scans} scans: {counts}."
    stretch_not_steady = "not steady: {names} changed during the stretch"
    short_stretch = "level for under a minute, which is too short to show a slow drift"
    entry_corrected = "{gauge} was mistyped, and has been corrected to {value} {unit}."

    # What a forecast foresees
    no_correlation = "No correlation of this section covers the point, so the forecast is only a rough guess."
    would_trip = "It would trip the limit {limit}."
    beyond_output = "It needs {needed}, and {name} gives {most} at most."
    beyond_scale = "{name} would be {value}, which is beyond its range."
    beyond_scale_at = "{name} would be {value}, which is beyond its range at the section's {pressure}."
    bottom_of_scale = "{name} would be {value}, which is in the lowest tenth of its scale."

    def __call__(self, **values: Value) -> Message:
        return Message(self.name, self.value, dict(values))


REMARKS = frozenset(each.name for each in (
    Flag.role_missing, Flag.no_corner_parameter, Flag.no_developed, Flag.boiling_point_unknown,
    Flag.all_exact, Flag.some_exact, Flag.pressure_assumed, Flag.room_pressure_assumed, Flag.wild_readings,
))  # fmt: skip
"""The codes that cast no doubt on one point beside another, and so do not change its marker."""


def listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def degrees(temperature: float) -> Quantity:
    return Quantity(float(temperature), "temperature", 3)


def kelvins(difference: float, digits: int = 2) -> Quantity:
    return Quantity(float(difference), "temperature_difference", digits)
