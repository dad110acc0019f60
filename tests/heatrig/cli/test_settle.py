import json

import numpy as np
import pytest

from tests.daq.equilibrium.curves import earliest, lag, noisy

TIMES = np.arange(0.0, 2400.0, 5.0)
WALL = noisy(lag(TIMES))


@pytest.fixture
def log(tmp_path):
    def write(columns, start=0.0):
        rows = np.column_stack([TIMES + start, *columns.values()])
        header = ",".join(["time (s)", *columns])
        np.savetxt(tmp_path / "log.csv", rows, "%.4f", ",", header=header, comments="", encoding="utf-8")
        return tmp_path / "log.csv"

    return write


@pytest.fixture
def settle(cli):
    def run(path, *options, tolerance="0.5 K"):
        status, out, err = cli("settle", path, "--tolerance", tolerance, "--format", "json", *options)
        assert status == 0, err
        return json.loads(out)

    return run


def test_each_channel_is_judged_by_itself_from_the_first_row(settle, log):
    wall, ramp = settle(log({"wall": WALL, "ramp": WALL + TIMES / 200}, start=5000))
    assert list(wall) == ["channel", "settled_at", "final", "final_low", "final_high", "eta"]
    assert earliest() < wall["settled_at"] < 1.5 * earliest()
    assert wall["final_low"] < 70 < wall["final_high"]
    assert (wall["channel"], wall["eta"]) == ("wall", 0)
    assert ramp == dict.fromkeys(wall) | {"channel": "ramp"}


def test_until_gives_the_prediction_as_of_then(settle, log):
    (found,) = settle(log({"wall": WALL, "other": WALL}), "--until", "700", "--channel", "wall")
    assert found["settled_at"] is None
    assert found["final_low"] < 70 < found["final_high"]
    assert earliest() < 700 + found["eta"] < 2 * earliest()
    assert settle(log({"wall": WALL}), "--until", "0")[0]["final"] is None


def test_the_tolerance_is_a_difference_and_the_end_is_in_the_columns_own_unit(settle, log):
    path = log({"a (°C)": WALL, "b (°F)": WALL * 1.8 + 32})
    celsius, fahrenheit = settle(path)
    assert fahrenheit["settled_at"] == celsius["settled_at"]
    assert fahrenheit["final"] == pytest.approx(158, abs=0.9)
    assert settle(path, tolerance="0.9 degF")[0]["settled_at"] == celsius["settled_at"]


@pytest.mark.parametrize(("tolerance", "warns"), [("0.5 m", True), ("1 degF", True), ("0.5 K", False)])
def test_a_unit_that_a_bare_column_cannot_take_is_remarked_on(cli, log, tolerance, warns):
    status, _, err = cli("settle", log({"wall": WALL}), "--tolerance", tolerance, "--until", "0")
    assert (status, "no unit is given for" in err) == (0, warns)


def test_the_table_shows_the_unknown_as_unknown_and_names_as_plain_text(cli, log):
    status, out, _ = cli("settle", log({"[b]wall": WALL, "ramp": TIMES / 50}), "--tolerance", "0.5")
    wall, ramp = (line for line in out.splitlines() if "wall" in line or "ramp" in line)
    assert status == 0
    assert "[b]wall" in wall
    assert "unknown" not in wall
    assert ramp.split() == ["ramp", "not", "steady", "unknown", "unknown"]


def test_the_plot_names_each_channel(settle, log, tmp_path):
    columns = {"wall $x^$": WALL, "slow": noisy(lag(TIMES, tau=700)), "ramp": TIMES / 50}
    settle(log(columns), "--plot", tmp_path / "plot.svg")
    drawing = (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert all(words in drawing for words in ("slow", "ramp", "found steady"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--tolerance", "0 K"], "more than 0"),
        (["--tolerance", "wide"], "--tolerance"),
        (["--tolerance", "1 blip"], "not a known unit"),
        (["--tolerance", "1 W"], "cannot be put in the unit"),
        (["--tolerance", "1 K", "--channel", "wal"], "wall"),
        (["--tolerance", "1 K", "--until", "soon"], "--until"),
        (["--tolerance", "1 K", "--plot", "plot.doc"], ".png"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, log, options, words):
    status, out, err = cli("settle", log({"wall (°C)": WALL}), *options)
    assert (status, out) == (2, "")
    assert words in err
