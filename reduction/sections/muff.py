"""A finned cylinder in a close jacket, heated electrically or by steam (NACA ARR 4F28)."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

from reduction.arrays import State, known, unknown, where
from reduction.case import Case
from reduction.correlations import LINES, Line
from reduction.presentation.drawing import Axis, Figure, Sketch
from reduction.presentation.plotting import Plotter
from reduction.presentation.sketches import cylinder_sketch
from reduction.presentation.worked import Working
from reduction.properties import air
from reduction.results import Reduced, ResultInfo, describe
from reduction.roles import Sensor
from reduction.sections.finned_cylinder import FIN_RESULTS, FinnedCylinder
from reduction.sections.passage import Passage, other_conductivity_ratio
from reduction.uncertainty import Batch

_STANDARD_DENSITY = air.density(294.26, 101_325.0)
_RESULTS = (
    describe(
        "number",
        Re_bulk=("Reynolds number, bulk", "Re_b"),
        St_bulk=("Stanton number, bulk", "St_b"),
        Nu_bulk=("Nusselt number, bulk", "Nu_b"),
        Pr_bulk=("Prandtl number, bulk", "Pr_b"),
        j=("Colburn factor, St Pr^(2/3)", "j"),
        f_overall=("Overall Fanning friction factor", "f"),
        rear_ratio=("Rear wall less outlet, over base less bulk", "rear ratio"),
    )
    | describe("mass_flux", G=("Mass velocity", "G"), h_cp_Pr=("(h/cp) Pr^(2/3)", "(h/cp) Pr^(2/3)"))
    | describe("pressure_difference", dp_standard=("Pressure drop at standard density", "Δp ρ/ρ₀"))
    | describe(
        "heat_flux",
        pumping_power=("Pumping power per area", "E"),
        pumping_power_standard=("Pumping power at standard density", "E (ρ/ρ₀)²"),
    )
    | describe(
        "heat_transfer_coefficient",
        U_inlet=("U on the inlet difference", "U_i"),
        U_arithmetic=("U on the arithmetic difference", "U_a"),
        U_log=("U on the logarithmic difference", "U_L"),
    )
)


class Muff(FinnedCylinder, Passage):
    """A finned cylinder in a close jacket. The air divides round its two sides."""

    kind: Literal["muff"] = "muff"
    """The kind of test section."""
    heating: Literal["wall", "electric", "steam"] = "electric"
    """An electric heater ("wall" means the same), or condensing steam."""

    headline: ClassVar[tuple[str, ...]] = ("h", "U", "Re_bulk", "St_bulk", "f_overall", "balance")
    baseline_keys: ClassVar[tuple[str, ...]] = ("h", "U", "dp_standard")

    @property
    def steam(self) -> bool:
        return self.heating == "steam"

    def describe(self) -> dict[str, ResultInfo]:
        return FIN_RESULTS | _RESULTS | super().describe()

    def compute(self, case: Case) -> State:
        """U = Q/(Ab dT) and h from it; Re = G De/mu and St = h/(cp G) at the bulk temperature."""
        shape = self.geometry(case)
        De = shape.hydraulic_diameter
        base = self.wall_or_steam(case, case.mean("wall_temperature"))
        state = self.balance(case, base, shape.flow_area, De)
        state |= self.differences(case, state, base)
        flux = state["Q"] / shape.base_area
        state |= self.surface_coefficients(case, shape, flux / state["dT"], base)
        h, G, bulk, p = (state[key] for key in ("h", "G", "T_bulk", "p"))
        sqrt_k = case.options.air == "sqrt-k"
        cp, mu, k, Pr = air.properties(bulk, p, sqrt_k=sqrt_k)
        density = air.density(bulk, p)
        dp = where((state["dp"] > 0) & known(G), state["dp"])
        pumping = dp * state["W"] / (density * shape.total_area)
        rear = self.rear_wall(case)
        return state | {
            "U_inlet": flux / state["dT_inlet"],
            "U_arithmetic": flux / state["dT_arithmetic"],
            "U_log": flux / state["dT_log"],
            "Re_bulk": G * De / mu,
            "St_bulk": h / (cp * G),
            "Nu_bulk": h * De / k,
            "Pr_bulk": Pr,
            "j": h / (cp * G) * Pr ** (2 / 3),
            "h_cp_Pr": h / cp * Pr ** (2 / 3),
            "dp_standard": dp * density / _STANDARD_DENSITY,
            "pumping_power": pumping,
            "pumping_power_standard": pumping * (density / _STANDARD_DENSITY) ** 2,
            "f_overall": dp * density * De / (2 * shape.flow_length * G**2),
            "rear_ratio": (rear - state["T_outlet_used"]) / state["dT_arithmetic"],
            "T_rear": rear,
            "curvature": De / (shape.base_diameter + shape.fin_width),
            "cp_bulk": cp,
            "mu_bulk": mu,
            "density": density,
            "k_ratio": other_conductivity_ratio(bulk, p, k, sqrt_k=sqrt_k),
        }

    def other_air(self, state: State) -> State:
        return {"j": state["j"] * state["k_ratio"] ** (2 / 3)}

    def lines(self) -> tuple[Line, ...]:
        return tuple(LINES[key] for key in ("drexel_6_fins", "drexel_curved", "drexel_j", "drexel_7"))

    def flags(self, case: Case, state: State) -> Iterator[str]:
        yield from super().flags(case, state)
        yield from self.metal.flags(state["T_base"])
        if known(state["h"]) and unknown(state["T_rear"]) and not self.steam:
            yield "No rear_ratio: no good wall sensor has an angle behind 90 degrees."

    def figures(self, points: Sequence[Reduced], air: str) -> list[Figure]:
        shape = self.geometry()
        plotter = Plotter(
            points, {"curvature": shape.hydraulic_diameter / (self.base_diameter + self.fin_width)}
        )
        reynolds = ("Re_bulk", Axis("Reynolds number, bulk", log=True))
        h = ("h", Axis("h", "heat_transfer_coefficient", log=True))
        return [
            plotter.figure(
                "stanton",
                "Stanton number",
                reynolds,
                ("St_bulk", Axis("St, bulk", log=True)),
                lines=[line for line in self.lines() if line.y == "St_bulk"],
                span=(1e3, 3e4),
                fit_from=0,
                caption="Equation 6 is for turbulent flow in straight ducts; 7 is the laminar floor.",
            ),
            plotter.heat_balance(),
            plotter.figure(
                "friction",
                "Overall friction",
                reynolds,
                ("f_overall", Axis("f/2, overall (Fanning)", log=True)),
                lines=[LINES["colebrook"]],
                span=(1e3, 3e4),
                scale=0.5,
                caption="From the whole pressure drop, so it holds the losses at entry and exit too.",
            ),
            plotter.figure(
                "h_pressure_drop",
                "Heat transfer against pressure drop",
                ("dp_standard", Axis("Pressure drop at standard density", "pressure_difference", log=True)),
                h,
                fit_from=0,
                caption="Standard density is that of dry air at 294.26 K and 101,325 Pa.",
            ),
            plotter.figure(
                "pumping_power",
                "Heat transfer against pumping power",
                ("pumping_power_standard", Axis("Pumping power × (ρ/ρ₀)²", "heat_flux", log=True)),
                ("h_cp_Pr", Axis("(h/cp) Pr^(2/3)", "mass_flux", log=True)),
                fit_from=0,
                caption="Drexel and McAdams's E ρ², divided by the standard density squared.",
            ),
            plotter.figure(
                "rear_ratio",
                "Rear hot spot",
                reynolds,
                ("rear_ratio", Axis("(rear wall − outlet)/(base − bulk)")),
            ),
        ]

    def profiles(self, batch: Batch, state: State) -> list[Figure]:
        return [self.wall_profile(batch)]

    def work(self, working: Working, case: Case) -> None:
        shape = self.geometry()
        working.state |= {"A": shape.flow_area, "De": shape.hydraulic_diameter, "l": shape.flow_length}
        working.given(
            "T_wall", "mean of the wall sensors", ("Mean base temperature", "T_base", "temperature")
        )
        self.work_balance(working, case)
        self.work_difference(working, "T_base")
        self.work_fins(working)
        passage = "2 × {fin_spacing} × {fin_width}"
        working.derive("A", passage + " × {height}/{pitch}", ("Flow area", "A", "area"))
        working.derive(
            "De", passage + "/({fin_spacing} + {fin_width})", ("Hydraulic diameter", "D_e", "length")
        )
        working.derive("G", "{W}/{A}")
        working.given("mu_bulk", "air at T_b", ("Viscosity", "μ", "viscosity"))
        working.given("Pr_bulk", "air at T_b")
        working.derive("Re_bulk", "{G} × {De}/{mu_bulk}")
        working.derive("St_bulk", "{h}/({cp_bulk} × {G})")
        working.derive("j", "{St_bulk} × {Pr_bulk}^(2/3)")
        working.given("dp", "measured", ("Pressure drop", "Δp", "pressure_difference"))
        working.derive("density", "{p}/(287.05 × {T_bulk})", ("Density", "ρ", "density"))
        working.derive("dp_standard", f"{{dp}} × {{density}}/{_STANDARD_DENSITY:.6g}")
        working.derive("pumping_power", "{dp} × {W}/({density} × {total_area})")
        working.derive("l", "π × ({base_radius} + {fin_width}/2)", ("Length of the passage", "l", "length"))
        working.derive("f_overall", "{dp} × {density} × {De}/(2 × {l} × {G}²)")
        working.given("T_rear", "the wall nearest 180°", ("Rear wall", "T_rear", "temperature"))
        working.derive("rear_ratio", "({T_rear} − {T_outlet_used})/({T_base} − {T_bulk})")

    def sketch(self, sensors: Sequence[Sensor]) -> Sketch:
        return cylinder_sketch(sensors, self.base_diameter / 2, self.fin_width, jacket=True)

    def _passage(self) -> tuple[float, float]:
        shape = self.geometry()
        return shape.flow_area, shape.hydraulic_diameter
