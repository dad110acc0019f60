"""Plain plates and bare cylinders."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from reduction.presentation.presenter import Presenter
from scripts.sample_rigs import (
    BARE_CYLINDER,
    CYLINDER,
    PLAIN_PLATE,
    PLATE,
    WATER_TUBE,
    Bench,
    by_role,
    placed,
)

SIGMA = 5.670374e-8
UNEVEN = Bench(
    {"kind": "plate", "length": "1 m", "width": "0.2 m", "faces": 1},
    by_role(heater_power=100.0, air_speed=10.0, inlet_temperature=293.15)
    + placed("T", "wall_temperature", "x", (0.01, 0.02, 0.05, 0.5), (303.15, 305.15, 307.15, 323.15)),
)


def test_a_plates_wall_is_weighted_by_length():
    assert UNEVEN.results["T_wall"] == pytest.approx(318.65)
    assert UNEVEN.results["h"] == pytest.approx(100 / 0.2 / 25.5)


def test_a_sensor_off_the_plate_or_without_a_place_is_flagged():
    beyond = UNEVEN.adding("wall_temperature", 400.0, "far", x=1.2)
    assert beyond.results["h"] == UNEVEN.results["h"]
    assert "off the plate" in beyond.flags
    assert "far; left out" in beyond.flags
    unplaced = UNEVEN.adding("wall_temperature", 309.65, "loose")
    assert unplaced.results["T_wall"] == pytest.approx(309.65)
    assert "no x for loose" in unplaced.flags


def test_a_plate_loses_through_its_back_and_by_radiation():
    walls, shares = np.array([315.0, 322.0, 330.0]), np.array([0.2, 0.4, 0.4])
    radiated, back = 0.8 * SIGMA * (walls**4 - 295**4), 0.05 * (walls @ shares - 300)
    results = PLAIN_PLATE.results
    assert (results["Q_radiation"], results["Q_back"]) == pytest.approx((0.02 * radiated @ shares, back))
    assert results["h"] == pytest.approx(((20 - back) / 0.02 - radiated @ shares) / (walls @ shares - 295))
    # At the film's 309.4 K and 101 kPa, nu is 16.68e-6 m²/s and k is 0.02708 W/(m K).
    assert results["Re_film"] == pytest.approx(10 * 0.3 / 16.68e-6, rel=0.003)
    assert results["Nu_film"] == pytest.approx(results["h"] * 0.2 / 0.02708, rel=0.003)
    (local,) = Presenter(PLAIN_PLATE.reducer()).profiles(PLAIN_PLATE.values)[-1].series
    assert local.y == pytest.approx(((20 - back) / 0.02 - radiated) / (walls - 295))


def test_a_bare_cylinder_meets_a_textbooks_example():
    """Incropera and DeWitt's example 7.4: h is 102 W/(m² K) measured, and 96.0 by Churchill and Bernstein."""
    results = BARE_CYLINDER.built(emissivity=None).results
    assert results["h"] == results["U"] == pytest.approx(102, rel=0.005)
    assert results["Re_film"] == pytest.approx(6071, rel=0.015)
    assert results["deviation_churchill_bernstein"] == pytest.approx(102 / 96.0 - 1, abs=0.01)
    area = math.pi * 0.0127 * 0.094
    assert BARE_CYLINDER.results["Q_loss"] == pytest.approx(0.2 * SIGMA * area * (401.55**4 - 299.35**4))


def test_a_cylinder_in_water_takes_its_speed_from_bernoulli():
    bench = BARE_CYLINDER.flowing(**WATER_TUBE.fluid).without("air_speed").adding("pitot_head", 498.5)
    results = bench.reading(inlet_temperature=300.0, wall_temperature=340.0).results
    assert results["speed"] == pytest.approx(1.0)
    assert results["Re_film"] == pytest.approx(989.1 * 0.0127 / 577e-6, rel=1e-3)


def test_half_a_fin_is_refused():
    with pytest.raises(ValidationError, match="bare cylinder takes no fin keys"):
        CYLINDER.built(fin_width=None).reducer()


def test_a_barometer_in_the_wrong_unit_gives_a_reason_and_no_h():
    bench = PLATE.reading(ambient_pressure=101.0, pitot_head=0.0)
    assert bench.results["h"] is None
    assert "more vapour than this pressure holds" in bench.flags
