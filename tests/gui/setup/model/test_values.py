import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.rig import driver_class, driver_names
from daq.rig.channels import ChannelTable
from daq.rig.outputs import OutputTable
from daq.rig.sensors import ChannelCalibration, Transmitter
from gui.setup.model.document import Document
from gui.setup.model.keys import keys_of
from gui.setup.model.tables import GROUP_KEYS, plan_keys, rig_keys
from gui.setup.model.values import default_text, from_text, to_text
from heatrig import examples
from procedures.plans.model import PlanFile, StepTable
from reduction.sections import SECTIONS, Duct


def key(model, name):
    return next(each for each in keys_of(model) if each.name == name)


@pytest.mark.parametrize(
    ("model", "name", "typed", "written"),
    [
        (Duct, "diameter", "10,2 mm", "10.2 mm"),
        (Duct, "diameter", " 10,2 ", "10.2 mm"),
        (Duct, "diameter", "", None),
        (Duct, "loss_curve", "100\t12,5\n200 K; 30 W", [["100 K", "12.5 W"], ["200 K", "30 W"]]),
        (OutputTable, "max_mach", "0,6", 0.6),
        (OutputTable, "range", "0; 14,5 V", ["0 V", "14.5 V"]),
        (Transmitter, "range", "0, 2,5 bar", ["0 bar", "2.5 bar"]),
        (ChannelTable, "range", "27,5; 32", [27.5, 32]),
        (ChannelTable, "bank", "low,high", ["low", "high"]),
        (ChannelCalibration, "offset", "-0,3 K", "-0.3 K"),
        (ChannelCalibration, "polynomial", "0,5; 1,01; 2e-5", [0.5, 1.01, 2e-5]),
        (ChannelCalibration, "due", "2031-03-28", datetime.date(2031, 3, 28)),
        (StepTable, "flow", "1,5; 3 lb/hr", ["1.5 lb/hr", "3 lb/hr"]),
        (StepTable, "speed", "90; 80 mph; 20; 10 m/s; 5", ["90 mph", "80 mph", "20 m/s", "10 m/s", "5 m/s"]),
        (StepTable, "reynolds", "1e5", 100000),
        (StepTable, "repeat", "3", 3),
    ],
)
def test_what_is_typed_is_written_as_the_file_needs_it(model, name, typed, written):
    assert from_text(typed, key(model, name).shape) == written


@pytest.mark.parametrize(
    ("model", "name", "typed", "why"),
    [
        (StepTable, "power", "1,500 W", "could be 1.500 or 1500"),
        (StepTable, "reynolds", "10,000; 20,000", "could be 10.000 or 10000"),
        (StepTable, "repeat", "2,5", "not a whole number"),
        (OutputTable, "range", "10 V", "give 2 values"),
        (ChannelCalibration, "due", "3/4/31", "year-month-day"),
    ],
)
def test_what_could_be_misread_is_refused(model, name, typed, why):
    with pytest.raises(ValueError, match=why):
        from_text(typed, key(model, name).shape)


def test_a_bare_number_keeps_the_unit_that_the_field_had():
    shape = key(StepTable, "wall_temperature").shape
    assert from_text("250", shape, "si", before="180 degF") == "250 degF"
    assert from_text("250", shape, "us") == "250 °F"


def test_a_groups_inputs_are_spans_or_a_list():
    typed = ("101:105; 110", "101,102", "power; voltage")
    expected = ["101:105, 110", [101, 102], ["power", "voltage"]]
    assert [from_text(each, GROUP_KEYS[1].shape) for each in typed] == expected


def test_defaults_read_as_people_write_them():
    assert default_text(key(PlanFile, "timeout")) == "3 h"
    assert default_text(key(PlanFile, "cooldown").shape.keys[0], "us") == "140 °F"


@given(st.text(), st.sampled_from(keys_of(ChannelTable) + keys_of(StepTable) + keys_of(ChannelCalibration)))
def test_any_text_is_refused_or_can_be_written(text, info):
    try:
        value = from_text(text, info.shape)
    except ValueError:
        return
    document = Document()
    document.set(("key",), value)
    assert repr(document.get(("key",))) == repr(value)


@pytest.mark.parametrize("name", examples.NAMES)
def test_each_value_of_the_examples_has_a_field_and_survives_being_typed_again(name):
    def check(table, keys):
        known = {each.name: each.shape for each in keys}
        for name, value in table.items():
            if known[name].keys:
                check(value, known[name].keys)
            elif not isinstance(value, dict):
                assert from_text(to_text(value, known[name]), known[name]) in (
                    value,
                    *([value[0]] if isinstance(value, list) and len(value) == 1 else ()),
                )

    rig, plan = Document.open(examples.rig_path(name)), Document.open(examples.plan_path(name))
    kinds = ("instruments", "channels", "groups", "outputs", "limits")
    for table in (("section",), *(entry for kind in kinds for entry in rig.entries(kind))):
        check(rig.table(table), rig_keys(rig, table))
    for table in plan.entries("steps"):
        check(plan.table(table), plan_keys(plan, table, rig))


def test_every_key_of_every_driver_and_section_has_help():
    drivers = map(driver_class, driver_names())
    models = [
        *SECTIONS.values(),
        *(model for each in drivers for model in (each.Settings, each.Input, each.Output)),
    ]
    assert [(model.__name__, each.name) for model in models for each in keys_of(model) if not each.help] == []


def test_a_number_written_in_hexadecimal_is_shown_and_edited_so():
    document = Document("[pump]\nstart = [0x2000, 18]  # 0x12\nregister = 0x0b\nname = '0x10'\n")
    shapes = {key.name: key.shape for key in keys_of(driver_class("modbus").Output)}
    shown = [to_text(document.get(("pump", name)), shapes[name]) for name in ("start", "register")]
    assert (shown, document.get(("pump", "name"))) == (["0x2000; 18", "0x0B"], "0x10")
    for name, typed in (("start", "0x2000; 0x13"), ("register", "0x0B"), ("stop", "0x2000, 1")):
        document.set(("pump", name), from_text(typed, shapes[name]))
    assert "start = [0x2000, 0x13]  # 0x12\nregister = 0x0b\n" in document.text
    assert "stop = [0x2000, 1]" in document.text
