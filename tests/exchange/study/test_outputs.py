"""A study's figures, tables and bundle."""

import csv
import io
import json
import zipfile

import numpy as np
import pytest

from daq.errors import InputError
from exchange.report.figures import images
from exchange.study import opening
from exchange.study.bundle import write_bundle
from exchange.study.figures import figure_tables, make_figure
from exchange.study.methods import methods, typeset_methods
from exchange.study.opening import open_study
from exchange.study.tables import as_grid, as_latex, sheets
from exchange.study.values import as_json
from exchange.study.writing import all_figures, file_names, picture, write_figure
from heatrig import examples
from tests.exchange.report.campaign import RIG, store
from tests.exchange.study.conftest import CASE

FIGURE = '[figures.a]\nx = "Re_bulk"\n'
ODD = r"$x^$ 50% & \input{a} <b>_"


def figure(study):
    return make_figure(study, "a", study.file.figures["a"], study.file.units)


def test_a_line_is_drawn_on_any_axis_that_holds_its_result(worked):
    study = worked(FIGURE + 'y = "Nu_Pr_bulk"\nlines = ["turbulent", "dittus_boelter"]')
    fit, correlation = figure(study).figure.curves
    assert correlation.y == pytest.approx(0.023 * correlation.x**0.8)
    assert fit.y == pytest.approx(0.023 * fit.x**0.8, rel=3e-3)
    assert (fit.band[0] < 0.99 * fit.y).all()
    assert [each.label for each in figure(study).figure.series] == ["plain", "tape", "other", "left out"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('y = "h"\nlines = "turbulent"', "gives Nu_bulk, which is not on the y axis"),
        ('y = { of = "residual_turbulent", log = true }', "not above zero at point"),
        ('y = { of = "h", limits = [1, 2] }', "unit"),
        ('y = "Nu"', "no result, channel or dimension is 'Nu'"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(worked, keys, cause):
    with pytest.raises(InputError, match=f"figures.a: .*{cause}"):
        figure(worked(FIGURE + keys))


@pytest.mark.parametrize(("units", "says_so"), [("si", False), ("us", True)])
def test_an_equation_says_that_it_is_in_si_where_the_axes_are_not(worked, units, says_so):
    study = worked(FIGURE + 'y = "h"\nlines = "b"\n[fits.b]\nof = "h"\nformula = "C * Re_bulk^m"')
    (curve,) = make_figure(study, "a", study.file.figures["a"], units).figure.curves
    assert curve.label.endswith(", in SI") == says_so


def test_no_label_is_clipped_and_names_stay_text(worked, tmp_path):
    axes = f"""x = {{ of = "Re_bulk", log = false, limits = [0, 20000], label = '{ODD} {"long " * 15}' }}"""
    study = worked(
        f'[figures.a]\n{axes}\ny = "1e-7 * h"\nwidth = "60 mm"',
        "[series.tape]",
        f"[series.tape]\nlabel = '{ODD * 3}'",
    )
    with images.drawn(picture(figure(study), "si"), False) as drawn:
        drawn.draw_without_rendering()
        box, (width, height) = drawn.get_tightbbox(), drawn.get_size_inches()
        assert (box.x0 >= 0, box.y0 >= 0, box.x1 <= width, box.y1 <= height) == (True,) * 4
        assert width * 25.4 == pytest.approx(60)
    write_figure(study, figure(study), "si", [tmp_path / "a.svg", tmp_path / "a.pdf"])
    assert r"$x^$ 50% &amp; \input{a} &lt;b&gt;_" in (tmp_path / "a.svg").read_text("utf-8")
    assert b"Type3" not in (tmp_path / "a.pdf").read_bytes()
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))[1:]
    assert sorted(float(row[4]) for row in rows) == pytest.approx(np.sort(study.all.points["Re_bulk"].value))
    with pytest.raises(InputError, match="one of the files being read"):
        write_figure(study, figure(study), "si", [tmp_path / "cold.png"])


def test_a_table_is_rounded_by_its_intervals(worked):
    table = f"""[tables.t]\nseries = "tape"\ncolumns = ["Re_bulk", "ratio_tape", "T_in"]\ncaption = '{ODD}'"""
    sheet = sheets(worked(table), "metric")["t"]
    assert [field.cells[0] for field in as_grid(sheet)] == ["1", 21790, 170, 1.3031, 0.0093, 26.85, 0.098]
    latex = as_latex(sheet)
    assert r"{1} & 21\,790 \ensuremath{\pm} 170 & 1.3031 \ensuremath{\pm} 0.0093" in latex
    assert r"\$x{\textasciicircum}\$ 50\% \& {\textbackslash}input\{a\}" in latex
    assert latex.isascii()


def test_file_names_are_safe_and_distinct():
    assert file_names(["../a", "A", "a", "管"]) == ["a", "A-2", "a-3", "unnamed"]


@pytest.mark.parametrize("name", ["tube", "water-tube", "muff", "finned-plate"])
def test_an_example_has_all_its_figures_and_tables(name):
    study = open_study(examples.folder(name) / "study.toml")
    assert [each.figure.key for each in all_figures(study, "us")] == list(figure_tables(study))
    assert all(as_latex(each).isascii() for each in sheets(study, "us").values())
    assert (study.warnings, methods(study, "us").startswith("These points are simulated")) == ([], True)


def test_the_command_writes_a_folder_and_a_record(cli, tmp_path):
    study = tmp_path / "study.toml"
    store(tmp_path / "lab.db", plan_text='[equilibrium]\nh = "0.3 %"\nband = "0.2 K"')
    study.write_text(f"name = '{ODD}'\nseries.a.sources = [{{ db = 'lab.db' }}]\n{FIGURE}y = 'h'", "utf-8")
    assert (
        cli("study", study, "--out", tmp_path / "paper")[0]
        == cli("study", study, "--out", tmp_path / "a.html")[0]
        == 0
    )
    endings = {path.suffix for path in (tmp_path / "paper").iterdir()}
    assert endings == {".pdf", ".svg", ".png", ".csv", ".tex", ".xlsx", ".txt"}
    paragraph = (tmp_path / "paper" / "methods.txt").read_text("utf-8")
    for fact in (
        "diameter 10 mm",
        "mass flow (± 2.0 %)",
        "h within 0.3 %",
        "more than 0.2 K",
        "h = Q/(S × ΔT)",
        "18 s",
    ):
        assert fact in paragraph
    assert "<b>_" not in (tmp_path / "a.html").read_text("utf-8")


def test_the_methods_set_formulas_and_leave_peoples_words(worked):
    text = typeset_methods(worked("", "The meter stuck", "T_in read 10^3"), "si")
    marked = "".join(f"<{span.text}>" if span.style else span.text for span in text)
    assert all(each in marked for each in ("Re<b><0.799", "Nu<b> = h × D", "cover h ", "T_in read 10^3"))
    assert marked.count("_") == marked.count("^") == 1


PRIVATE = """
# my password is hunter2
[notices]
urls = ["ntfys://hunter2@ntfy.sh/lab"]
[instruments.spare]
driver = "scpi-supply"
resource = "/dev/serial/by-id/usb-hunter2"
visa_library = "/home/hunter2/libvisa.so"
"""


def numbers(study):
    found = as_json(study)
    points = [point for each in found["series"].values() for point in each]
    ratios = [(point["ratio"], point["u_ratio"]) for each in found["comparisons"].values() for point in each]
    fits = [each["parameters"] for each in found["fits"].values()]
    return [{k: v for k, v in point.items() if k != "source"} for point in points], ratios, fits


def test_a_bundle_gives_the_same_numbers_and_holds_nothing_private(worked, tmp_path):
    certificate = 'calibration = { offset = "0 K", certificate = "C:/Users/hunter2/T_in.pdf" }, unit = "K"'
    for _ in range(2):
        store(tmp_path / "lab.db", rig_text=RIG.replace('unit = "K"', certificate, 1) + PRIVATE)
    (tmp_path / "smith.csv").write_text("Re_bulk,Nu_bulk,h [kW/m^2/K]\n20000,130,2\n30000,190,3\n", "utf-8")
    study = worked(
        f"[series.runs]\nsources = [{{ db = '{tmp_path / 'lab.db'}', runs = [1, 2], shares.flow = 'a' }}, "
        "{ results = 'smith.csv', uncertainty.h = '5 %' }]\n"
        "exclude = [{ run = 2, point = 3, reason = '=1+1' }]\n"
        "[fits.both]\nseries = 'runs'\nof = 'h'\nformula = 'C * Re_bulk^m'"
    )
    write_bundle(study, tmp_path / "data.zip")
    with zipfile.ZipFile(tmp_path / "data.zip") as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    for path in (*tmp_path.glob("*.csv"), *tmp_path.glob("*.toml"), tmp_path / "lab.db"):
        path.unlink()
    assert numbers(open_study(tmp_path / "data.zip")) == numbers(study)
    assert [name for name, text in files.items() if "hunter2" in text or tmp_path.name in text] == []
    resources = {each["path"]: each for each in json.loads(files.pop("datapackage.json"))["resources"]}
    assert resources.keys() == files.keys()
    for name in (name for name in files if name.endswith(".csv")):
        assert [each["name"] for each in resources[name]["schema"]["fields"]] == next(
            csv.reader(io.StringIO(files[name]))
        )
    scans = resources["sources/runs/1/scans.csv"]
    assert (scans["schema"]["fields"][-1]["unit"], files[scans["path"]].count("\n")) == ("kg/s", 41)


def test_a_database_is_bundled_run_by_run(cli, tmp_path):
    store(tmp_path / "lab.db"), store(tmp_path / "lab.db", flows=())
    assert cli("bundle", tmp_path / "lab.db", "--out", tmp_path / "a.zip")[0] == 0
    assert [len(each) for each in as_json(open_study(tmp_path / "a.zip"))["series"].values()] == [4]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"study.toml": (CASE / "study.toml").read_text("utf-8")}, "only the readings inside it"),
        ({"study.toml": "series.a.sources = [{ bundled = '..' }]"}, "has no ../about.json"),
        (
            {"study.toml": "series.a.sources = [{ bundled = 'a' }]", "a/about.json": "[]"},
            "not as `heatrig bundle` wrote",
        ),
        ({"other.txt": ""}, "has no study.toml"),
        ({"study.toml": " " * 20_000}, "holds at most"),
    ],
)
def test_a_bundle_that_is_not_whole_in_itself_is_refused(worked, tmp_path, monkeypatch, files, cause):
    monkeypatch.setattr(opening, "LARGEST_BUNDLE", 10_000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    with pytest.raises(InputError, match=cause):
        open_study(tmp_path / "a.zip")


def test_export_takes_several_runs_and_a_choice_of_columns(cli, tmp_path):
    path = tmp_path / "lab.db"
    store(path), store(path, flows=(3,), simulated=True)
    rows = list(csv.reader(cli("export", path, "--run", "1,2", "--columns", "h,flow")[1].splitlines()))
    assert rows[0] == [
        "run",
        "point",
        "h [W/(m²·K)]",
        "u_h [W/(m²·K)]",
        "flow [kg/s]",
        "excluded",
        "simulated",
    ]
    assert [row[:2] + row[5:] for row in rows[-2:]] == [
        ["1", "4", "", ""],
        ["2", "1", "", "simulated"],
    ]
    objects = json.loads(cli("export", path, "--run", "2,1", "--columns", "flow", "--format", "json")[1])
    assert objects[0] == {
        "run": 2,
        "point": 1,
        "flow": pytest.approx(0.003),
        "excluded": None,
        "simulated": True,
    }
    for ending in ("xlsx", "parquet"):
        assert (
            cli("export", path, "--run", "1,2", "--columns", "h", "--out", tmp_path / f"a.{ending}")[0] == 0
        )
    assert "did you mean 'Re_bulk'" in cli("export", path, "--columns", "Re_blk")[2]


def test_the_methods_give_a_makers_accuracy_as_well_as_an_uncertainty(worked, tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text(rig.read_text("utf-8").replace('"kg/s", uncertainty', '"kg/s", accuracy'), "utf-8")
    assert "mass flow (limit 0.3 %)" in methods(worked(), "si")
