"""A stored run whose results are known beforehand: h = 30 (flow in g/s)^0.8, with the air's c_p as 1007."""

import math

import numpy as np

from common.text import plain
from daq.conversion.converter import Converter
from daq.points import make_point
from daq.records import Column, LogEntry, RunHeader, ScanBlock, Status
from daq.rig import parse_rig
from db.database import Database
from exchange.report.document import Table
from exchange.report.record import record
from exchange.runs import open_run

START = 1_700_000_000.0
FLOWS = (2, 4, 8, 16)
SCANS_EACH = 10
RIG = """\
name = "Tube"

[section]
kind = "duct"
shape = "round"
diameter = "10 mm"
heated_length = "600 mm"

[channels]
T_in = { role = "inlet_temperature", unit = "K" }
T_out = { role = "outlet_temperature", unit = "K" }
TW1 = { role = "wall_temperature", unit = "K", x = "100 mm" }
TW2 = { role = "wall_temperature", unit = "K", x = "500 mm" }
flow = { role = "mass_flow", unit = "g/s", uncertainty = "1 %" }
"""


def true_h(flow, gain=1.0):
    return gain * 30 * flow**0.8


def store(path, *, gain=1.0, flows=FLOWS, rig_text=RIG, label="", log=(), outcome=("finished",), **header):
    """The air is warmed from 290 to 310 K at each flow.

    The second wall thermocouple is open in the first scan.
    """
    rig = parse_rig(rig_text, "rig.toml")
    columns = tuple(Column(name, "g/s" if name == "flow" else "K") for name in rig.channels)
    walls = [300 + flow * 1.007 * 20 / (true_h(flow, gain) * math.pi * 0.01 * 0.6) for flow in flows]
    levels = [[290, 310, wall, wall, flow] for wall, flow in zip(walls, flows, strict=True)]
    with Database(path, "create") as database:
        writer = database.start_run(RunHeader(rig.name, rig_text, columns, START, "0.1.0", **header))
        for step, level in enumerate(levels):
            numbers = step * SCANS_EACH + np.arange(1, SCANS_EACH + 1)
            raw = np.tile(np.array(level, float), (SCANS_EACH, 1))
            statuses = np.zeros(raw.shape, np.uint8)
            if not step:
                raw[0, 3], statuses[0, 3] = np.nan, Status.OPEN
            block = ScanBlock(numbers, 2.0 * numbers, START + 2.0 * numbers, raw, statuses)
            writer.add_scans(block)
            values, _ = Converter(rig, columns).convert(raw, statuses)
            writer.add_point(make_point(rig, rig.reducer(), block, values, step + 1, label=label))
        for kind, text in log:
            writer.add_log(LogEntry(kind, text, 3.0, START + 3))
        writer.finish(*outcome)
    return path


def record_of(path, run=None, units="si", revision=None):
    with open_run(path, run, revision) as stored:
        return record(stored, units)


def table(document, caption):
    """The rows of the table whose caption holds these words, each by its columns' first lines."""
    (found,) = (
        each for each in document.blocks if isinstance(each, Table) and caption in plain(each.caption)
    )
    names = [plain(heading).partition("\n")[0] for heading in found.headings]
    return [dict(zip(names, (plain(cell).strip() for cell in row), strict=True)) for row in found.rows]


def words(document):
    return "\n".join(document.texts())


def figures(cell):
    """The numbers in "1,234 ± 56"."""
    return [float(part.replace(",", "").replace("\u2212", "-")) for part in cell.split(" ± ")]
