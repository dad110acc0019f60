"""Does to the window what a person would, and stands in for an engine where no real one is needed."""

import dataclasses
import functools

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from daq.control import Targets
from daq.points import make_point
from daq.records import CALIBRATED, Column, Evidence, RunHeader, ScanBlock
from daq.rig import parse_rig
from db.database import Database
from gui.widgets.dialogs import Question
from procedures.events import Frame, ScanCommitted, Started

RIG = """
name = "<b>Tube</b> & co"
[section]
kind = "duct"
shape = "round"
diameter = "10 mm"
heated_length = "600 mm"
[channels]
TW1 = { role = "wall_temperature", x = "100 mm", unit = "K", uncertainty = "1 K" }
TW2 = { role = "wall_temperature", x = "300 mm", unit = "K", uncertainty = "1 K" }
TW3 = { role = "wall_temperature", x = "500 mm", unit = "K", uncertainty = "1 K" }
T_in = { role = "inlet_temperature", unit = "K", uncertainty = "0.5 K" }
T_out = { role = "outlet_temperature", unit = "K", uncertainty = "0.5 K" }
flow = { role = "mass_flow", unit = "kg/s", uncertainty = "1 %" }
power = { role = "heater_power", unit = "W", uncertainty = "1 %" }
[outputs.heater]
role = "heater"
manual = true
max_power = "5 kW"
[outputs.air]
role = "air_valve"
manual = true
max_flow = "50 g/s"
[limits.wall]
of = "wall_temperature"
trip_above = "900 K"
"""
PLAN = '[[steps]]\nflow = ["5 g/s", "10 g/s", "20 g/s"]\nwall_temperature = "500 K"\n'
SCANS_PER_POINT = 1000


def buttons(within, text):
    return [each for each in within.findChildren(QPushButton) if each.text() == text and each.isVisible()]


def click(within, text):
    """Press the one visible button with this text."""
    (found,) = buttons(within, text)
    assert found.isEnabled(), text
    QTest.mouseClick(found, Qt.MouseButton.LeftButton)


def questions(window):
    return [each for each in window.findChildren(Question) if each.isVisible()]


def question(window):
    (found,) = questions(window)
    return found


def type_in(edit, text):
    edit.selectAll()
    QTest.keyClicks(edit, text)


def cells(table):
    return [[table.item(r, c).text() for c in range(table.columnCount())] for r in range(table.rowCount())]


@functools.cache
def rig():
    return parse_rig(RIG)


def readings(flow=0.01):
    return np.array([480.0, 500.0, 520.0, 300.0, 400.0, flow, 100_900 * flow])


def frame(**changes):
    fields = {"count": 1, "elapsed": 1.0, "phase": "settling", "message": "", "paused": False, "step": 1}
    fields |= {"queue": (2, 3), "skipped": (), "targets": Targets(flow=0.005, wall_temperature=500.0)}
    fields |= {"values": tuple(readings().tolist()), "statuses": (0,) * 7}
    fields |= {"results": {"h": 567.83, "Q_supplied": 1000.0, "Q_air": 950.0, "Q_loss": 40.0}}
    return Frame(**{**fields, "uncertainties": {"h": 10.0}, **changes})


def scan(count, wall=500.0):
    return ScanCommitted(count, float(count), tuple(readings().tolist()), {"T_wall": wall})


def store_run(path, flows=(), outcome="finished"):
    """A run at 1 Hz with a point at each flow. Scan 100 has a spike on TW1."""
    columns = tuple(Column(name, "", CALIBRATED) for name in rig().channels)
    header = RunHeader(rig().name, RIG, columns, 1.7e9, "0", plan_text=PLAN, simulated=True)
    with Database(path, "create") as database:
        writer = database.start_run(header)
        for step, flow in enumerate(flows, 1):
            numbers = np.arange(SCANS_PER_POINT) + 1 + (step - 1) * SCANS_PER_POINT
            values = np.tile(readings(flow), (SCANS_PER_POINT, 1))
            values[numbers == 100, 0] = 777.0
            block = ScanBlock(
                numbers, 1.0 * numbers, 1.7e9 + numbers, values, np.zeros(values.shape, np.uint8)
            )
            writer.add_scans(block)
            last = ScanBlock(*(part[-20:] for part in dataclasses.astuple(block)))
            evidence = Evidence(started_scan=int(numbers[0]), steady=True, waited=1000.0)
            writer.add_point(make_point(rig(), rig().reducer(), last, last.raw, step, evidence=evidence))
        if outcome:
            writer.finish(outcome, "")
        return writer.run_id


class ScriptedEngine:
    """An EngineClient whose events the test makes."""

    def __init__(self, database, run_id):
        self.started = Started(1, run_id, str(database), RIG, PLAN, False, 1.0)
        self.sent, self.events, self.lost, self.closed = [], [], False, False
        self.session = None

    def say(self, *events):
        self.events += events
        self.session.poll()

    def __iter__(self):
        yield self.started

    def poll(self):
        events, self.events = self.events, []
        return events

    def send(self, command):
        self.sent.append(command)

    def close(self):
        self.closed = True
