"""Other people's measurements through `heatrig reduce`, against what their authors found."""

import json

import pytest

from scripts.validate_reduction import EXPERIMENTS, STEAM_TUBE_H


def reduce(cli, name, table="readings.csv"):
    status, out, _ = cli(
        "reduce", EXPERIMENTS / name / "rig.toml", EXPERIMENTS / name / table, "--format", "json"
    )
    assert status == 0
    return json.loads(out)


@pytest.mark.parametrize(("table", "within"), [("readings.csv", 0.03), ("enhanced.csv", 0.035)])
def test_the_steam_tube(cli, table, within):
    found = [point["h"] for point in reduce(cli, "steam-tube", table)]
    assert found == pytest.approx(STEAM_TUBE_H[table], rel=within)


def test_the_flat_plate(cli):
    (point,) = reduce(cli, "flat-plate")
    assert (point["Q_supplied"], point["Re_film"]) == pytest.approx((8.23, 62_489), rel=0.001)
    assert point["T_wall"] == pytest.approx(306.6, abs=0.1)
    assert point["Nu_film"] == pytest.approx(192.0, rel=0.05)
