import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reduction.arrays import fill_gaps, read_line
from reduction.physics.geometry import DuctGeometry, FinnedCylinderGeometry
from reduction.properties import air, steam
from reduction.properties.metals import MATERIALS, material
from scripts.sample_rigs import TUBE


@pytest.fixture(scope="module")
def coolprop():
    return pytest.importorskip("CoolProp.CoolProp")


@pytest.mark.parametrize("pressure", [2e4, 101325.0, 6e5, 1.6e6])
def test_air_meets_coolprop_between_the_rows_of_its_table(coolprop, pressure):
    T = np.linspace(250.7, 1999.1, 41)
    for function, name in (
        (air.cp, "Cpmass"),
        (air.viscosity, "V"),
        (air.conductivity, "L"),
        (air.enthalpy, "Hmass"),
        (lambda T, p: air.properties(T, p).prandtl, "Prandtl"),
    ):
        assert function(T, pressure) == pytest.approx(
            coolprop.PropsSI(name, "T", T, "P", pressure, "Air"), rel=2e-4
        )


def test_steam_and_moist_air_meet_coolprop(coolprop):
    T = np.linspace(293.15, 493.15, 9)
    vapour, liquid = (coolprop.PropsSI("H", "T", T, "Q", quality, "Water") for quality in (1, 0))
    assert steam.latent_heat(T) == pytest.approx(vapour - liquid, rel=5e-4)
    assert steam.saturation_pressure(T) == pytest.approx(
        coolprop.PropsSI("P", "T", T, "Q", 0, "Water"), rel=2e-4
    )
    moist = 1 / coolprop.HAPropsSI("Vha", "T", 303.0, "P", 1e5, "R", 0.8)
    assert air.moist_density(303.0, 1e5, 0.8) == pytest.approx(moist, rel=5e-4)


@given(st.floats(), st.floats())
def test_one_value_and_an_array_give_the_same_air(T, p):
    with np.errstate(invalid="ignore"):
        many = np.ravel(air.properties(np.array([T]), np.array([p])))
    np.testing.assert_allclose(air.properties(T, p), many, rtol=1e-12)


def test_the_square_root_law_is_a_third_low_at_1140_K():
    modern, old = (
        bench.reading(wall_temperature=1140.0).results for bench in (TUBE, TUBE.choosing(air="sqrt-k"))
    )
    assert modern["Nu_surface"] / old["Nu_surface"] == pytest.approx(0.68, abs=0.02)


def test_materials_by_any_usual_spelling():
    assert material("Inconel 600").conductivity(573.15) == pytest.approx(19.0)
    assert material("Aluminum_2024").name == "aluminium-2024"
    assert {material(name).name for name in ("316L", "SS316", "AISI 316", "316 stainless steel")} == {
        "stainless-316"
    }
    # Mills's data for 316, as fitted for the MOOSE framework, are good to 10 %.
    for T in (300, 600, 1000):
        assert material("316").conductivity(T) == pytest.approx(
            6.308 + 0.02716 * T - 7.301e-6 * T**2, rel=0.1
        )
    with pytest.raises(ValueError, match="did you mean 'copper'"):
        material("coper")
    for each in MATERIALS.values():
        assert len(each.temperatures) == len(each.conductivities) == len(each.specific_heats)
        assert each.source


@pytest.mark.parametrize(
    ("shape", "size", "gap", "perimeter", "diameter"),
    [
        ("square", 0.45, 0, 1.80, 0.45),
        ("triangle", 0.77, 0, 2.31, 0.4446),
        ("rectangle", 1.25, 0.25, 3.0, 0.4167),
    ],
)
def test_weilands_ducts(shape, size, gap, perimeter, diameter):
    duct = DuctGeometry(shape, size, 24.0, 0.031, gap)
    assert (duct.perimeter, duct.hydraulic_diameter) == pytest.approx((perimeter, diameter), rel=1e-3)


def test_metal_volumes():
    assert DuctGeometry("square", 10.0, 1.0, 1.0).wall_area == pytest.approx(12**2 - 10**2)
    r = np.linspace(1.0, 1.5, 2001)
    one_fin = np.trapezoid(2 * np.pi * r * np.linspace(0.03, 0.01, len(r)), r)
    assert FinnedCylinderGeometry(2.0, 1.0, 0.5, 0.02, 0.01, 0.08).fin_volume == pytest.approx(10 * one_fin)


@given(st.lists(st.none() | st.floats(0, 1000), min_size=1, max_size=8))
def test_gaps_are_bridged_as_numpy_interpolates(readings):
    values = np.array(readings, dtype=float)
    x, good = np.arange(len(values)) ** 1.5, np.isfinite(values)
    expected = np.interp(x, x[good], values[good]) if good.any() else values
    np.testing.assert_allclose(fill_gaps(x, values), expected, atol=1e-9)


@pytest.mark.parametrize("x", [-1.0, 0.0, 0.3, 1.0, 2.5, 4.0, 9.0, np.inf, np.nan])
def test_one_value_is_read_from_a_line_as_numpy_reads_it(x):
    line = (0.0, 1.0, 4.0), (5.0, 7.0, 1.0)
    np.testing.assert_allclose(read_line(x, *line), np.interp(x, *line), rtol=1e-15)
