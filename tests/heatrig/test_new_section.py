"""The rod of docs/new-section.md, registered as that page says and taken through the engine."""

import re
import runpy
from pathlib import Path

import pytest

from daq.rig import load_rig
from heatrig.simulation.sections import BUILDERS
from procedures.plans.model import load_plan
from reduction.sections import SECTIONS
from tests.heatrig.test_example_runs import run_first_point

PAGE = Path(__file__).parents[2] / "docs" / "new-section.md"


def test_the_pages_rod_needs_only_its_two_registry_rows(cli, tmp_path, monkeypatch):
    blocks = re.findall(r"```\w+\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    reduction, simulation, row, rig, plan = blocks
    files = {"rod.py": f"{reduction}\n{simulation}\nROW = {{{row}}}", "rig.toml": rig, "plan.toml": plan}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    code = runpy.run_path(str(tmp_path / "rod.py"))
    monkeypatch.setitem(SECTIONS.built_in, "rod", code["Rod"])
    monkeypatch.setitem(BUILDERS, "rod", code["ROW"]["rod"])

    database = tmp_path / "runs.db"
    point = run_first_point(load_rig(tmp_path / "rig.toml"), load_plan(tmp_path / "plan.toml"), database)
    # Hilpert's line at 40 m/s and a film of 334 K, with the properties from a printed table.
    assert point.results["h"] == pytest.approx(0.193 * (0.48 / 19.3e-6) ** 0.618 * 0.889 * 2.4, rel=0.03)
    assert "section.length" in point.budget["h"]
    assert "Nu_film" in cli("export", database)[1]
