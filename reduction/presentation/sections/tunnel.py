"""The worked stream of a wind tunnel."""

from reduction.arrays import known
from reduction.case import Case
from reduction.presentation.worked import Working
from reduction.sections.tunnel import Tunnel


def work_stream(tunnel: Tunnel, working: Working, case: Case) -> None:
    """From the readings to the speed, the net heat and the temperature difference."""
    working.given("head", "measured", ("Pitot head", "Δp_pitot", "pressure_difference"))
    working.given("p", "in the throat", ("Static pressure", "p", "pressure"))
    working.given("T_measured", f"measured in the {tunnel.air_measured_in}", ("Air", "T₁", "temperature"))
    working.given("gamma", "c_p/(c_p − R)", ("Ratio of specific heats", "γ", "number"))
    working.derive("mach", "√(2/({gamma} − 1) × ((1 + {head}/{p})^(1 − 1/{gamma}) − 1))")
    cooled = f" × (1 − {1 - tunnel.friction_heating:.6g} × (1 − 1/(1 + ({{gamma}} − 1)/2 × {{mach}}²)))"
    working.derive("T_air", "{T_measured}" + (cooled if tunnel.air_measured_in == "room" else ""))
    if known(case.mean("relative_humidity")):
        working.given("vapour", "from the humidity", ("Pressure of the vapour", "p_v", "pressure"))
        working.derive("air_density", "({p} − 0.378 × {vapour})/(287.05 × {T_air})")
    else:
        working.derive("air_density", "{p}/(287.05 × {T_air})")
    if known(case.mean("pitot_head")):
        working.derive("speed", "{mach} × √({gamma} × {p}/{air_density})")
    working.given("speed", "measured")
    working.given("Q_supplied", "measured")
    working.given("Q_loss", "to the room, from the rig file")
    working.derive("Q_net", "{Q_supplied} − {Q_loss}")
    working.given("T_wall", "mean of the wall sensors", ("Mean base temperature", "T_base", "temperature"))
    working.derive("dT", "{T_wall} − {T_air}", ("Temperature difference", "ΔT", "temperature_difference"))
