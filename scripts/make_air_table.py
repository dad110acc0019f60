"""Write reduction/air_table.csv from CoolProp, which takes seconds to import and so is not used in a run."""

from pathlib import Path

import CoolProp
from CoolProp.CoolProp import PropsSI

TEMPERATURES = range(200, 2001, 2)
PRESSURES = (1e5, 1e6, 2e6)
PROPERTIES = ("Cpmass", "viscosity", "conductivity", "Hmass")


def main() -> None:
    lines = [
        f"# Dry air from CoolProp {CoolProp.__version__}, in SI. Made by scripts/make_air_table.py.",
        "# T," + ",".join(f"{name}@{pressure:.0f}" for name in PROPERTIES for pressure in PRESSURES),
    ]
    for T in TEMPERATURES:
        row = [PropsSI(name, "T", T, "P", pressure, "Air") for name in PROPERTIES for pressure in PRESSURES]
        lines.append(f"{T}," + ",".join(f"{value:.9g}" for value in row))
    path = Path(__file__).parents[1] / "reduction" / "properties" / "air_table.csv"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
