"""Every correlation that a point is compared with, with its range as data. Friction factors are Fanning's."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np

from reduction.arrays import NAN, Real, anywhere, per_row, where

Values = Mapping[str, Real]

_MPH, _INCH = 0.44704, 0.0254
_BTU_PER_HR_IN2_F = 817.66992
MIXED = 0.1
"""The Richardson number, and the share of a laminar Nu, from which buoyancy matters."""


@dataclass(frozen=True)
class Correlation:
    """y = curve(x, others), where `x` and `y` are keys of results and `others` holds the rest."""

    key: str
    label: str
    equation: str
    source: str
    x: str
    y: str
    curve: Callable[[Real, Values], Real]
    ranges: Mapping[str, tuple[float, float]]
    air: Literal["modern", "sqrt-k"] | None = None
    """The law of air's conductivity that the correlation goes with, if it depends on one."""
    regime: Literal["laminar", "transition"] | None = None
    """That in which it gives Nu in place of its section's first correlation."""
    is_floor: bool = False
    """Whether it is only the least that may be expected."""
    needed: Callable[[Values], Real] | None = None
    """Where it alone allows for something that matters, so that it is the best guess even out of range."""

    @property
    def result_key(self) -> str:
        return f"deviation_{self.key}"

    def applies(self, values: Values) -> Real:
        inside = True
        for key, (low, high) in self.ranges.items():
            inside = inside & (values[key] >= low) & (values[key] <= high)
        return inside

    def deviation(self, values: Values, other_air: Values | None = None) -> Real:
        """Measured over the correlation's value, less 1. Empty outside the range.

        `other_air` holds the values that differ under its own law of air, if the rig uses the other.
        """
        inside = self.applies(values)
        if not anywhere(inside):
            return NAN
        if other_air:
            values = ChainMap(dict(other_air), values)  # type: ignore[arg-type]
        return values[self.y] / self.curve(where(inside, values[self.x]), values) - 1


def _each(function: Callable[..., float], *arguments: Real) -> Real:
    """Apply one of the scalar functions of `ht`, passing over empty values."""
    total = sum(arguments)
    if not isinstance(total, np.ndarray):
        return np.float64(function(*map(float, arguments))) if total == total else NAN
    good = np.isfinite(total)
    found = np.full(total.shape, np.nan)
    found[good] = list(map(function, *(np.broadcast_to(a, total.shape)[good].tolist() for a in arguments)))
    return found


def _smooth_wall(constant: float) -> Callable[[Real, Values], Real]:
    """1/√(4f) = 2 log10(Re √(4f)) - constant, by Newton's method on whole arrays."""

    def friction(Re: Real, _: Values) -> Real:
        root = 1.8 * np.log10(Re / 6.9)
        for _step in range(3):
            root = root - (root - 2 * np.log10(Re / root) + constant) / (1 + 0.8685889638 / root)
        return 0.25 / root**2

    return friction


_colebrook, _karman_nikuradse = _smooth_wall(2 * np.log10(2.51)), _smooth_wall(0.8)


def _gnielinski(Re: Real, values: Values) -> Real:
    from ht.conv_internal import turbulent_Gnielinski

    Pr = values["Pr_bulk"]
    return turbulent_Gnielinski(Re, Pr, 4 * _colebrook(Re, values)) / Pr**0.4


def _dittus_boelter(Re: Real, _: Values) -> Real:
    from ht.conv_internal import turbulent_Dittus_Boelter

    return turbulent_Dittus_Boelter(Re, 1.0)


def _power(coefficient: float, exponent: float) -> Callable[[Real, Values], Real]:
    return lambda x, _: coefficient * x**exponent


def _laminar(entry: float, developed: float, *, buoyant: bool = False) -> Callable[[Real, Values], Real]:
    def stanton(Re: Real, values: Values) -> Real:
        plain = np.maximum(entry * values["length_ratio"] ** (-1 / 3) * Re ** (-2 / 3), developed / Re)
        if not buoyant:
            return plain
        return plain * np.cbrt(values["film_viscosity_ratio"]) * (1 + 0.015 * np.cbrt(values["Gr"]))

    return stanton


def _gnielinski_liquid(Re: Real, values: Values) -> Real:
    return _gnielinski(Re, values) * values["Pr_bulk"] ** 0.4 * values["viscosity_ratio"] ** 0.11


def _petukhov(Re: Real, values: Values) -> Real:
    from ht.conv_internal import turbulent_Petukhov_Kirillov_Popov

    even = turbulent_Petukhov_Kirillov_Popov(Re, values["Pr_bulk"], 4 * _colebrook(Re, values))
    return even * values["viscosity_ratio"] ** 0.11


def _sieder_tate(Re: Real, values: Values) -> Real:
    from ht.conv_internal import turbulent_Sieder_Tate

    return turbulent_Sieder_Tate(Re, values["Pr_bulk"], values["viscosity_ratio"], 1.0)


def _sieder_tate_laminar(Re: Real, values: Values) -> Real:
    from ht.conv_internal import laminar_entry_Seider_Tate

    Pr, length, ratio = (values[key] for key in ("Pr_bulk", "length_ratio", "viscosity_ratio"))
    return _each(laminar_entry_Seider_Tate, Re, Pr, length, 1.0, ratio, 1.0)


def _along_the_wall() -> tuple[Real, Real]:
    """Places from 0 to 1, crowded towards the start of heating, and their weights in a mean."""
    middles = (np.arange(100) + 0.5) / 100
    return middles**3, 3 * middles**2 / 100


def _shah(Re: Real, values: Values) -> Real:
    """Shah's local Nu of developed laminar flow entering a round tube at even flux, with x* = x/(D Re Pr).

    Nu = 1.302 x*^(-1/3) - 1 up to x* = 5e-5, the same with 0.5 up to 1.5e-3, and beyond that
    4.364 + 8.68 (1000 x*)^-0.506 exp(-41 x*). As h is on the mean wall, the harmonic mean is taken.
    """
    places, weights = _along_the_wall()
    x = per_row(values["length_ratio"] / (Re * values["Pr_bulk"])) * places
    entry = 1.302 / np.cbrt(x) - np.where(x <= 5e-5, 1.0, 0.5)
    local = np.where(x <= 1.5e-3, entry, 4.364 + 8.68 * (1e3 * x) ** -0.506 * np.exp(-41 * x))
    return values["viscosity_ratio"] ** 0.14 / ((1 / local) @ weights)


def _gnielinski_transition(Re: Real, values: Values) -> Real:
    """Straight in Re, from the laminar Nu at 2,300 to the turbulent one at 10,000."""
    share = (Re - 2300) / (1e4 - 2300)
    return (1 - share) * _shah(2300 + 0 * Re, values) + share * _gnielinski_liquid(1e4 + 0 * Re, values)


def _mixed_laminar(Re: Real, values: Values, Gr: Real) -> Real:
    """Ghajar and Tam's local Nu in a level tube at even flux, 1.24 [Re Pr D/x + 0.025 (Gr Pr)^0.75]^(1/3).

    Properties are the bulk's. It is kept from falling under 4.364, and the harmonic mean is taken.
    """
    places, weights = _along_the_wall()
    Pr = values["Pr_bulk"]
    cubed = per_row(Re * Pr / values["length_ratio"]) / places + per_row(0.025 * (Gr * Pr) ** 0.75)
    return 1 / ((1 / np.maximum(1.24 * np.cbrt(cubed), 4.364)) @ weights)


def _ghajar_tam(Re: Real, values: Values) -> Real:
    return _mixed_laminar(Re, values, values["Gr_bulk"]) * values["viscosity_ratio"] ** 0.14


def buoyancy_gain(values: Values) -> Real:
    """The share that buoyancy adds to the laminar Nu of a level tube, by Ghajar and Tam's correlation."""
    Re = values["Re_bulk"]
    return _mixed_laminar(Re, values, values["Gr_bulk"]) / _mixed_laminar(Re, values, 0.0) - 1


def _buoyant_laminar(values: Values) -> Real:
    return (values["Re_bulk"] <= 2300) & (buoyancy_gain(values) > MIXED)


def corner_ratio(parameter: Real, largest: float) -> Real:
    """Roughly, (corner - midwall)/(midwall - bulk) = largest (P/9)^0.7, with P = Nu/(s* k*), up to P = 9.

    NACA RM E53J07 gives the `largest` of each of its ducts. They are put at its highest Re, 330,000, where P
    is about 9. The power is that of the two values in its text, which for the triangle are twice as high.
    """
    return largest * np.minimum(parameter / 9, 1.0) ** 0.7


def _churchill_bernstein(Re: Real, values: Values) -> Real:
    from ht.conv_external import Nu_cylinder_Churchill_Bernstein

    return _each(Nu_cylinder_Churchill_Bernstein, Re, values["Pr_film"])


def _flat_plate(c: float, n: float, a: float, b: float) -> Callable[[Real, Values], Real]:
    """Nu_x = c Re_x^n Pr^(1/3)/[1 - (xi/x)^a]^b at even flux, heated from xi on (Kays and Crawford).

    Re is on the whole length and Nu on the heated one. As h is on the mean wall, the harmonic mean is taken.
    """

    def nusselt(Re: Real, values: Values) -> Real:
        places, weights = _along_the_wall()
        start = per_row(values["unheated_share"])
        x = start + (1 - start) * places
        resistance = (x ** (1 - n) * (1 - (start / x) ** a) ** b) @ weights
        return c * Re**n * np.cbrt(values["Pr_film"]) * (1 - values["unheated_share"]) / resistance

    return nusselt


def _finned_plate(speed: Real, values: Values) -> Real:
    return _BTU_PER_HR_IN2_F * 0.01318 * (speed / _MPH) ** 0.747 * (values["fin_pitch"] / _INCH) ** -0.773


_GRELE = "Lowdermilk and Grele, NACA Lewis"
_WEILAND = "Lowdermilk, Weiland and Livingood, NACA RM E53J07"
_DREXEL = "Drexel and McAdams, NACA ARR 4F28"
_TN_331 = "NACA Technical Note 331"
_KAYS = "Kays and Crawford"
_GNIELINSKI = "Gnielinski, Int. Chem. Eng. 16, 359 (1976)"
_DITTUS = "Dittus and Boelter, Univ. Calif. Publ. Eng. 2, 443 (1930)"
_PETUKHOV = "Petukhov and Kirillov, Teploenergetika 4, 63 (1958); Petukhov and Popov (1963)"
_SIEDER = "Sieder and Tate, Ind. Eng. Chem. 28, 1429 (1936)"
_CHURCHILL = "Churchill and Bernstein, J. Heat Transfer 99, 300 (1977)"
_HOT_TUBE = {"Re_surface": (1e4, inf), "T_surface": (0.0, 1140.0)}
_TURBULENT = {"Re_bulk": (1e4, inf)}
_LAMINAR = {"Re_bulk": (0.0, 2300.0)}
_NEARLY_EVEN = {"temperature_ratio": (0.8, 1.2)}
# The report's 50 to 180 mph and 1/9 to 1/2 in, with room for a set-point's scatter and for rounding.
_TUNNEL = {"speed": (49 * _MPH, 184 * _MPH)}
_PITCHES = {"fin_pitch": (0.110 * _INCH, 0.505 * _INCH)}
_BUOYANCY = "(μ/μ_film)^(1/3) (1 + 0.015 Gr^(1/3))"

# fmt: off
CORRELATIONS: dict[str, Correlation] = {correlation.key: correlation for correlation in (
    Correlation("grele_12", "Grele eq. 12", "Nu = 0.023 Re^0.8 Pr^0.4 at the surface", _GRELE,
        "Re_surface", "Nu_Pr_surface", _power(0.023, 0.8), _HOT_TUBE, "modern"),
    Correlation("grele_13", "Grele eq. 13", "Nu = 0.019 Re^0.8 at the surface", _GRELE,
        "Re_surface", "Nu_surface", _power(0.019, 0.8), _HOT_TUBE, "modern"),
    Correlation("grele_14", "Grele eq. 14", "f/2 = 0.023 Re^-0.2 at the surface", _GRELE,
        "Re_surface", "f_surface", _power(0.046, -0.2), {"Re_surface": (1e4, inf)}),
    Correlation("grele_15", "Grele eq. 15", "f/2 = St Pr^0.6 at the surface", _GRELE,
        "St_Pr_surface", "f_surface", _power(2.0, 1.0), {"Re_surface": (1e4, inf)}, "modern"),
    Correlation("weiland", "Weiland", "Nu = 0.034 Re^0.8 Pr^0.4 (L/D)^-0.1 at the film", _WEILAND,
        "Re_film", "Nu_Pr_film", lambda Re, values: 0.034 * Re**0.8 * values["length_ratio"] ** -0.1,
        {"Re_film": (1e4, inf)}, "sqrt-k"),
    Correlation("weiland_4", "Weiland eq. 4", "1/√(4f) = 2 log10(Re √(4f)) − 0.8 at the film", _WEILAND,
        "Re_film", "f_film", _karman_nikuradse, {"Re_film": (4e3, inf)}),
    Correlation("drexel_6", "Drexel eq. 6", "St = 0.026 Re^-0.2, logarithmic difference", _DREXEL,
        "Re_bulk", "St_log", _power(0.026, -0.2), _TURBULENT),
    Correlation("drexel_2", "Drexel eq. 2", "St = 0.028 Re^-0.2, logarithmic difference", _DREXEL,
        "Re_bulk", "St_log", _power(0.028, -0.2), _TURBULENT),
    Correlation("drexel_6_fins", "Drexel eq. 6", "St = 0.026 Re^-0.2", _DREXEL,
        "Re_bulk", "St_bulk", _power(0.026, -0.2), _TURBULENT),
    Correlation("drexel_j", "Drexel's j", "j = 0.021 Re^-0.2", _DREXEL,
        "Re_bulk", "j", _power(0.021, -0.2), _TURBULENT, "modern"),
    Correlation("drexel_curved", "Drexel eq. 6, curved", "St = 0.026 Re^-0.2 (1 + 3.5 De/D_helix)", _DREXEL,
        "Re_bulk", "St_bulk", lambda Re, values: 0.026 * Re**-0.2 * (1 + 3.5 * values["curvature"]),
        _TURBULENT),
    Correlation("drexel_3", "Drexel eq. 3", "St = max(1.98 (L/D)^(-1/3) Re^(-2/3), 4.92/Re)", _DREXEL,
        "Re_bulk", "St_log", _laminar(1.98, 4.92), _LAMINAR),
    Correlation("drexel_4", "Drexel eq. 4", "St = max(2.26 (L/D)^(-1/3) Re^(-2/3), 10.4/Re)", _DREXEL,
        "Re_bulk", "St_log", _laminar(2.26, 10.4), _LAMINAR),
    Correlation("drexel_5_round", "Drexel eq. 3 and 5", f"equation 3 times {_BUOYANCY}", _DREXEL,
        "Re_bulk", "St_log", _laminar(1.98, 4.92, buoyant=True), _LAMINAR),
    Correlation("drexel_5_flat", "Drexel eq. 4 and 5", f"equation 4 times {_BUOYANCY}", _DREXEL,
        "Re_bulk", "St_log", _laminar(2.26, 10.4, buoyant=True), _LAMINAR),
    Correlation("drexel_7", "Drexel eq. 7", "St = 11.2/Re, the floor for a flat duct at even flux", _DREXEL,
        "Re_bulk", "St_bulk", _power(11.2, -1.0), {"Re_bulk": (0.0, 1e4)}, is_floor=True),
    Correlation("tn331_finned", "TN 331, finned",
        "a = 0.01318 V^0.747 pitch^-0.773 (Btu/(hr in² F), mph, in)",
        _TN_331, "speed", "a", _finned_plate, _TUNNEL | _PITCHES),
    Correlation("tn331_plain", "TN 331, plain", "a = 0.00577 V^0.725 (Btu/(hr in² F), mph)", _TN_331,
        "speed", "a", _power(0.00577 * _BTU_PER_HR_IN2_F / _MPH**0.725, 0.725), _TUNNEL),
    Correlation("dittus_boelter", "Dittus-Boelter", "Nu = 0.023 Re^0.8 Pr^0.4 in the bulk", _DITTUS,
        "Re_bulk", "Nu_Pr_bulk", _dittus_boelter, _TURBULENT | _NEARLY_EVEN, "modern"),
    Correlation("gnielinski", "Gnielinski", "Nu from Colebrook's f, in the bulk", _GNIELINSKI,
        "Re_bulk", "Nu_Pr_bulk", _gnielinski, {"Re_bulk": (2300.0, 5e6)} | _NEARLY_EVEN, "modern"),
    Correlation("colebrook", "Colebrook", "1/√(4f) = −2 log10(2.51/(Re √(4f))), smooth wall",
        "Colebrook, J. Inst. Civ. Eng. 11, 133 (1939)",
        "Re_bulk", "f_bulk", _colebrook, {"Re_bulk": (4e3, 1e8)} | _NEARLY_EVEN),
    Correlation("poiseuille", "Poiseuille", "f = 16/Re", "developed laminar flow in a round tube",
        "Re_bulk", "f_bulk", _power(16.0, -1.0), _LAMINAR | _NEARLY_EVEN),
    Correlation("gnielinski_liquid", "Gnielinski, with μ/μ_wall", "Gnielinski's Nu times (μ/μ_wall)^0.11",
        _GNIELINSKI,
        "Re_bulk", "Nu_bulk", _gnielinski_liquid, {"Re_bulk": (2300.0, 5e6), "Pr_bulk": (0.5, 2000.0)}),
    Correlation("petukhov", "Petukhov", "Petukhov, Kirillov and Popov's Nu times (μ/μ_wall)^0.11", _PETUKHOV,
        "Re_bulk", "Nu_bulk", _petukhov, {"Re_bulk": (4e3, 5e6), "Pr_bulk": (0.5, 2000.0)}),
    Correlation("sieder_tate", "Sieder-Tate", "Nu = 0.027 Re^0.8 Pr^(1/3) (μ/μ_wall)^0.14", _SIEDER,
        "Re_bulk", "Nu_bulk", _sieder_tate, _TURBULENT | {"Pr_bulk": (0.7, 16_700.0)}),
    Correlation("sieder_tate_laminar", "Sieder-Tate, laminar", "Nu = 1.86 (Re Pr D/L)^(1/3) (μ/μ_wall)^0.14",
        _SIEDER, "Re_bulk", "Nu_bulk", _sieder_tate_laminar, _LAMINAR | {"Pr_bulk": (0.7, 16_700.0)},
        regime="laminar"),
    Correlation("shah", "Shah, developing laminar", "Shah's local Nu at even flux, times (μ/μ_wall)^0.14",
        "Shah and London", "Re_bulk", "Nu_bulk", _shah, _LAMINAR, regime="laminar"),
    Correlation("gnielinski_transition", "Gnielinski, transition",
        "straight in Re, from Shah's Nu at 2,300 to Gnielinski's at 10,000", "Gnielinski, VDI Heat Atlas, G1",
        "Re_bulk", "Nu_bulk", _gnielinski_transition, {"Re_bulk": (2300.0, 1e4), "Pr_bulk": (0.6, 1000.0)},
        regime="transition"),
    Correlation("ghajar_tam", "Ghajar-Tam, mixed laminar",
        "Nu_x = 1.24 [Re Pr D/x + 0.025 (Gr Pr)^0.75]^(1/3) (μ/μ_wall)^0.14",
        "Ghajar and Tam (1994), as given by Çengel and Ghajar", "Re_bulk", "Nu_bulk", _ghajar_tam,
        _LAMINAR | {"Pr_bulk": (5.0, 77.0), "Gr_bulk": (4e3, 2.5e5)}, regime="laminar",
        needed=_buoyant_laminar),
    Correlation("churchill_bernstein", "Churchill-Bernstein", "Nu of a cylinder in cross-flow, at the film",
        _CHURCHILL, "Re_film", "Nu_film", _churchill_bernstein, {"Re_film": (1.0, 1e7)}),
    Correlation("plate_laminar", "Laminar plate", "Nu_x = 0.453 Re_x^0.5 Pr^(1/3)/[1 − (ξ/x)^0.75]^(1/3)",
        _KAYS, "Re_film", "Nu_film", _flat_plate(0.453, 0.5, 0.75, 1 / 3), {"Re_film": (1e3, 5e5)}),
    Correlation("plate_turbulent", "Turbulent plate", "Nu_x = 0.0308 Re_x^0.8 Pr^(1/3)/[1 − (ξ/x)^0.9]^(1/9)",
        _KAYS, "Re_film", "Nu_film", _flat_plate(0.0308, 0.8, 0.9, 1 / 9), {"Re_film": (2e4, 1e7)}),
)}
# fmt: on
