"""A study's numbers, and what it says of bad input."""

import json

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import heatrig
from daq.errors import InputError
from daq.rig import parse_rig
from db.database import Database
from exchange.runs import open_run
from exchange.study.values import as_correlation, as_json
from heatrig import examples
from tests.exchange.report.campaign import RIG, store
from tests.exchange.study.conftest import CASE

OTHER = '{ rig = "other-rig.toml", table = "other.csv" }'
OWN = ("cold", "warm", "tape")
TAPE = '{ rig = "rig.toml", table = "tape.csv" }'


def logs_by_hand(table, bore, errors, conductivity):
    """ln of Re, Pr and Nu, with a rig's eight errors and that of water's k in standard uncertainties."""
    rows = np.loadtxt(CASE / table, delimiter=",", skiprows=1)
    *walls, inlet, flow, power = (rows * [1, 1, 1, 1, *1 + errors[4:6] * [0.003, 0.005]]).T
    wall = np.dot([0.25, 0.5, 0.25], walls + 0.15 * errors[:3, None])
    bulk = inlet = inlet + 0.05 * errors[3]
    bore, metal = bore + 2e-5 * errors[6], 16 * (1 + 0.04 * errors[7])
    for _ in range(2):
        bulk = inlet + power / (2 * flow * PropsSI("C", "T", bulk, "P", 4e5, "water"))
    cp, mu, k = PropsSI(["C", "V", "L"], "T", bulk, "P", 4e5, "water").T
    k, r = k * (1 + 0.01 * conductivity), 1 + 0.0016 / bore
    wall -= power / (2 * np.pi * 1.5 * metal) * (np.log(r) / (1 - r**-2) - 0.5)
    return np.log([4 * flow / (np.pi * bore * mu), cp * mu / k, power / (np.pi * 1.5 * k * (wall - bulk))]).T


def study_by_hand(errors):
    """C, m, n and then the ratios. The first cold point is under Re 10,000, and warm point 4 is out."""
    cold, warm, tape = (logs_by_hand(f"{name}.csv", 0.007, errors[:8], errors[16]) for name in OWN)
    plain = np.delete(np.vstack([cold, warm]), [0, 9], axis=0)
    fit = np.linalg.lstsq(np.column_stack([np.ones(len(plain)), plain[:, :2]]), plain[:, 2], rcond=None)[0]
    compared = np.vstack([tape, logs_by_hand("other.csv", 0.009, errors[8:16], errors[16])])
    return np.array([np.exp(fit[0]), *fit[1:], *np.exp(compared @ [-fit[1], -fit[2], 1] - fit[0])])


def test_a_study_meets_a_calculation_by_hand(cli):
    status, output, errors = cli("study", CASE / "study.toml", "--format", "json")
    found = json.loads(output)
    assert (status, errors, found["fits"]["turbulent"]["count"]) == (0, "", 10)
    fit, ratios = found["fits"]["turbulent"]["parameters"], found["comparisons"]
    ours = [(fit[key], fit[f"u_{key}"]) for key in "Cmn"]
    ours += [(each["ratio"], each["u_ratio"]) for each in ratios["tape"] + ratios["other"]]
    values, uncertainties = np.transpose(ours)
    expected = study_by_hand(np.zeros(17))
    systematic = np.linalg.norm([study_by_hand(step) - expected for step in np.eye(17) / 100], axis=0) * 100
    assert values == pytest.approx(expected, rel=5e-4)
    assert uncertainties == pytest.approx(systematic, rel=0.05)
    assert [each["excluded"] for each in found["series"]["plain"] if each["excluded"]] == ["The meter stuck"]


def test_a_study_can_say_which_errors_are_shared(worked):
    def uncertainty(source):
        return worked("", TAPE, source).comparisons["tape"].ratio.standard[0]

    recalibrated = uncertainty(TAPE.replace(" }", ', shares = { "TW*" = "May", T_in = "May" } }'))
    another_bore = uncertainty(TAPE.replace(" }", ', section.diameter = "7.0001 mm" }'))
    assert 2 * uncertainty(TAPE) < recalibrated < uncertainty(OTHER)
    assert 1.05 * uncertainty(TAPE) < another_bore < recalibrated


def test_runs_of_a_database_keep_their_own_numbers_and_exclusions(worked, tmp_path):
    path = tmp_path / "lab.db"
    store(path), store(path, gain=1.02)
    with Database(path, "write") as database:
        database.exclude_point(1, 2, "A door was open")
    study = worked(
        '[series.a]\nsources = [{ db = "lab.db", runs = [1] }]\n[series.b]\nsources = [{ db = "lab.db" }]\n'
        'exclude = [{ run = 2, point = 4, reason = "Late" }]\n'
        '[comparisons.gain]\nseries = "b"\nagainst = "a"\nof = "h"'
    )
    found = as_json(study)
    with open_run(path, 1) as run:
        for ours, stored in zip(found["series"]["a"], run.points, strict=True):
            assert (ours["h"], ours["u_h"]) == pytest.approx(
                (stored.results["h"], stored.uncertainties["h"]), rel=1e-4
            )
    assert [row.entry.excluded for row in study.all.rows[-8:] if row.entry.excluded] == [
        "A door was open",
        "Late",
    ]
    for each in found["comparisons"]["gain"]:
        assert each["ratio"] == pytest.approx(1.02, abs=1e-4)
        assert each["u_ratio"] < 1e-4


def test_published_results_bring_their_units_and_uncertainties(worked, tmp_path):
    (tmp_path / "smith.csv").write_text(
        "Re,Pr_bulk,Nu_bulk,u_Nu_bulk [%],T_wall [degC]\n20000,5,130,3,50\n90000,5,400,3,60\n", "utf-8"
    )
    stated = '{ Nu_bulk = "4 %", T_wall = "1.8 degF" }'
    source = f'{{ results = "smith.csv", columns.Re_bulk = "Re", uncertainty = {stated} }}'
    study = worked(
        '[comparisons.formula]\nseries = "other"\nof = "Nu_bulk"\nagainst = "Re_bulk / 100"', OTHER, source
    )
    point = as_json(study)["series"]["other"][0]
    assert [point[key] for key in ("Re_bulk", "u_Nu_bulk", "T_wall", "u_T_wall")] == pytest.approx(
        [2e4, 6.5, 323.15, 1]
    )
    assert study.comparisons["other"].extrapolated.tolist() == [False, True]
    assert study.comparisons["formula"].ratio.standard[0] == pytest.approx(0.05 * 0.65)


def test_a_correlation_gives_the_ratio_that_the_reduction_does(worked):
    study = worked('[comparisons.own]\nseries = "tape"\nagainst = "petukhov"\nof = "Nu_bulk"')
    ratio, deviation = study.comparisons["own"].ratio, study.series("tape").points["deviation_petukhov"]
    assert (ratio.value, ratio.standard) == (
        pytest.approx(1 + deviation.value),
        pytest.approx(deviation.standard, rel=1e-3),
    )


@pytest.mark.parametrize("of", ["Nu_bulk", "Nu_bulk / Pr_bulk^0.4"])
def test_a_fit_can_be_pasted_into_a_rig_file(worked, of):
    study = worked(
        f'[fits."my fit"]\nseries = "plain"\nof = "{of}"\nformula = "p * Re_bulk^m * (T_wall / 300)^-k"'
    )
    rig = parse_rig((CASE / "rig.toml").read_text("utf-8") + as_correlation(study, "my fit"))
    means = np.vstack([batch.readings.means for batch in study.series("plain").batches()])
    kept = [row.entry.excluded is None for row in study.series("plain").rows]
    found = rig.reducer().reduce(means[kept])["deviation_fit_my_fit"]
    assert found == pytest.approx(study.fits["my fit"].deviations, abs=1e-5)


def test_a_point_that_just_misses_the_range_is_named(worked):
    least = worked().fits["turbulent"].ranges["Re_bulk"][0]
    (warning,) = worked("", "Re_bulk > 10000", f"{least + 2} < Re_bulk < 1e6 and not T_wall > 900").warnings
    assert "`where` leaves out point" in warning


FIT = '[fits.x]\nseries = "plain"\nof = "Nu_bulk"\nformula = '


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ('[series.x]\nsources = [{ db = "lab.db", runs = [7] }]', r"series.x.sources\[1\]: .*no run 7"),
        ('[series.x]\nsources = [{ db = "none.db" }]', "none.db"),
        ('[series.x]\nsources = [{ table = "tape.csv" }]', "needs its rig file"),
        (
            f"[series.x]\nsources = [{TAPE}]\nexclude = [{{ point = 9, reason = 'x' }}]",
            "source 1 has no point 9",
        ),
        (f"[series.x]\nsources = [{TAPE}]\nexclude = [{{ point = 1 }}]", "reason: this key is needed"),
        (f"[series.x]\nsources = [{TAPE[:-1]}, shares.TW9 = 'a' }}]", "no error named 'TW9'"),
        (f"[series.x]\nsources = [{TAPE}, {{ rig = 'muff.toml', table = 'muff.csv' }}]", "duct and muff"),
        (FIT + '"C * Re_bulk^m"\nwhere = "Re_bulk > 45000"', "needs 3 points, and there are 1"),
        (FIT + '"C * Re_blk^m"', "did you mean 'Re_bulk'"),
        (FIT + '"C * Re^m * Pr^n"', "Re is no result.*did you mean 'Re_bulk'"),
        (FIT + '"C * Re_bulk^m"\nfixed.n = 1', "no parameter 'n'"),
        (FIT + '"C * Re_bulk^m"\nwhere = "Re_bulk"', "compares two things"),
        (FIT + '"__import__(1)"', "is not allowed"),
        (FIT + '"sqrt(-C^2 - Re_bulk)"', "not above zero at every point"),
        (FIT.replace('"Nu_bulk"', '"T_in - 290"') + '"C * Re_bulk^m"', "is 0 at point 1 of cold.csv"),
        (FIT.replace("Nu_bulk", "f_bulk") + '"C * Re_bulk^m"', "none of its points has a value of f_bulk"),
        ('[comparisons.x]\nagainst = "turbulant"', "did you mean 'turbulent'"),
        ('[comparisons.x]\nagainst = "2 * Re_bulk"', "give `of`"),
        ('[comparisons.x]\nagainst = "turbulent"\nof = "h"', "gives Nu_bulk, and not h"),
        ('[comparisons.x]\nagainst = "petukhov"\nequal = "pumping_power"', "`friction` too"),
    ],
)
def test_bad_input_names_its_cause(worked, tmp_path, more, cause):
    if "lab.db" in more:
        store(tmp_path / "lab.db", flows=(2,), rig_text=RIG)
    (tmp_path / "muff.toml").write_bytes(examples.rig_path("muff").read_bytes())
    (tmp_path / "muff.csv").write_bytes((examples.folder("muff") / "jacket.csv").read_bytes())
    with pytest.raises(InputError, match=cause):
        worked(more)


def example(name):
    return heatrig.study(examples.folder(name) / "study.toml")


def test_the_examples_find_what_their_simulated_rigs_were_given():
    assert example("tube").fits["surface"]["parameters"]["m"] == pytest.approx(0.8, abs=0.01)
    water = example("water-tube")
    assert water.comparison("same-flow")["ratio"] == pytest.approx(1.4, rel=0.03)
    exponent = water.fits["turbulent"]["parameters"]["m"]
    assert water.comparison("same-power")["ratio"] == pytest.approx(1.4 / 2.2 ** (exponent / 2.8), rel=0.04)
    # The model leaves laminar flow at a local Re of 2,300, which its warm outlet reaches first.
    start, end = (water.transitions["friction"][bend] for bend in ("start", "end"))
    assert 1900 < start["value"] < 2300 and end["low"] < 10_000 < end["high"]
    assert water.points("insert", "4 * f_bulk")["4 * f_bulk"] == pytest.approx(
        4 * water.points("insert")["f_bulk"]
    )
    muff = example("muff")
    assert muff.comparison("flow")["ratio"] == pytest.approx(1.15, rel=0.01)
    exponent = muff.fits["plain"]["parameters"]["m"]
    assert muff.comparison("pressure-drop")["ratio"] == pytest.approx(1.15 / 1.7**exponent, rel=0.015)
    assert example("finned-plate").fits["both"]["parameters"]["n"] == pytest.approx(-0.773, abs=0.08)
