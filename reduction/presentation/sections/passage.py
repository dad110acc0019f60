"""The worked heat balance of a duct or a muff."""

from reduction.case import Case
from reduction.presentation.worked import Working
from reduction.sections.passage import Passage


def work_balance(passage: Passage, working: Working, case: Case) -> None:
    """From the readings to the bulk temperature. The mean wall, T_wall, has been shown."""
    working.given("W", "measured", ("Mass flow", "W", "mass_flow"))
    working.given("T1", "measured", ("Inlet temperature", "T₁", "temperature"))
    working.given("T2_measured", "measured", ("Outlet temperature", "T_2m", "temperature"))
    working.given("p", "mean of inlet and outlet, or the room's", ("Pressure of the air", "p", "pressure"))
    working.given("Q_supplied", "condensate flow × latent heat" if passage.steam else "measured")
    if passage.loss_curve or passage.loss_conductance:
        state = working.state
        state["K_loss"] = passage.loss_per_kelvin(state["T_wall"] - state["T_room"])
        origin = "from the heat-loss curve" if passage.loss_curve else "from the rig file"
        working.given("T_room", "measured", ("Room temperature", "T_room", "temperature"))
        working.given("K_loss", origin, ("Loss for each kelvin", "K", "conductance"))
        working.derive("Q_loss", "{K_loss} × ({T_wall} − {T_room})")
    working.derive("Q_net", "{Q_supplied} − {Q_loss}")
    working.given("cp_measured", "air at (T₁ + T_2m)/2", ("Specific heat", "c_p", "specific_heat"))
    working.derive("Q_air", "{W} × {cp_measured} × ({T2_measured} − {T1})")
    working.derive("balance", "{Q_air}/{Q_net} − 1")
    if working.state["electric"]:
        working.derive("Q", "{Q_net}")
        working.given(
            "cp_bulk", "air at T_b, found by iteration", ("Specific heat", "c_p_b", "specific_heat")
        )
        working.derive("T_outlet_used", "{T1} + {Q}/({W} × {cp_bulk})")
    else:
        working.derive("Q", "{Q_air}")
        working.derive("T_outlet_used", "{T2_measured}")
    working.derive("T_bulk", "({T1} + {T_outlet_used})/2")
    working.given("cp_bulk", "air at T_b", ("Specific heat", "c_p_b", "specific_heat"))


def work_difference(passage: Passage, working: Working, surface: str) -> None:
    if passage.steam:
        formula = "({T_outlet_used} − {T1})/ln(({wall} − {T1})/({wall} − {T_outlet_used}))"
    else:
        formula = "{wall} − {T_bulk}"
    formula = formula.replace("wall", surface)
    working.derive("dT", formula, ("Temperature difference", "ΔT", "temperature_difference"))
