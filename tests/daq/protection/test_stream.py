"""What a duct's stream says of its wall sensors, on profiles that are written here."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.protection import RIG, ROOM, STATIONS, Plant
from daq.heated_part import HeatedPart
from daq.observation import Observation
from daq.protection.stream import StreamCheck
from daq.rig import parse_rig

OUTLET = 'T_out = { role = "outlet_temperature", instrument = "box", query = "T?", field = 6, unit = "K" }\n'
CP = {"air": 1006.0, "water": 4182.0}
FLOW = 0.01


def contact(rises, climb, share, *, fluid="air", taken=1.0, outlet=True, turbulent=True):
    """`taken` is the part of the heat that reaches the stream."""
    text = RIG.format_map(vars(Plant(0, fluid=fluid)))
    rig = parse_rig(text.replace("[outputs.heater]", OUTLET * outlet + "[outputs.heater]"))
    named = {"T_out": ROOM + climb} | {f"TW{n}": ROOM + rise for n, rise in enumerate(rises, start=1)}
    values, nan = np.array([named.get(name, math.nan) for name in rig.channels]), math.nan
    scan = SimpleNamespace(elapsed=0.0)
    seen = Observation(
        scan, values, None, {}, values, FLOW, nan, nan, nan, ROOM, nan, values, values, {}, rig
    )
    check = StreamCheck(rig, HeatedPart(rig, rig.reducer(), rig.outputs["heater"]))
    return check.contact(seen, share, FLOW * CP[fluid] * climb / taken, turbulent)


def even_flux(film, climb):
    return film + climb * np.array(STATIONS)


@pytest.mark.parametrize("outlet", [True, False])
def test_half_contact_halves_the_climb_and_twice_the_h_does_not(outlet):
    assert 0.5 < contact(0.5 * even_flux(100, 100), 100, 0.5, outlet=outlet) < 0.56
    assert contact(even_flux(25, 100), 100, 0.5, outlet=outlet) > 1


def test_a_wall_that_loses_half_of_its_heat_on_the_way_may_be_low_and_flat():
    assert contact([40, 50, 52, 45], 45, 0.5, taken=0.5) == pytest.approx(1.0, abs=0.01)
    assert contact([40, 50, 52, 45], 90, 0.5, outlet=False, turbulent=False) == math.inf


def test_a_liquid_that_thins_as_it_warms_may_flatten_the_wall():
    # From 22 to 52 °C water's viscosity falls from 0.954 to 0.529 mPa s, and the film with its 0.8th power.
    films = 20 * (0.529 / 0.954) ** (0.8 * np.array(STATIONS))
    assert contact(films + even_flux(0, 30), 30, 0.5, fluid="water") > 0.95


def test_a_short_duct_whose_h_is_a_little_uneven_is_not_doubted():
    assert contact(even_flux(100 * (1 - 0.08 * np.array(STATIONS)), 10), 10, 0.5) > 1


@pytest.mark.parametrize(("rises", "climb"), [([50, math.nan, math.nan, math.nan], 100), ([50] * 4, 2)])
def test_one_station_or_a_stream_that_hardly_warms_says_nothing(rises, climb):
    assert contact(rises, climb, 0.5) == math.inf
