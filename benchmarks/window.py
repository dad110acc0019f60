"""How soon the window shows, what a refresh costs, a week's memory, and how a stored week opens.

    python -m benchmarks.window [starts] [refreshes] [memory] [opening] [--week FILE]

The window is the real one, at 1366 x 705. A stand-in for the engine's end of the control channel hands it
the events of a 64-channel tube that is scanned once a second. With no display, Qt draws off screen.
"""

import argparse
import dataclasses
import gc
import importlib.util
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks import week_database
from daq.control import Targets
from daq.equilibrium import Condition, Settling
from daq.points import make_point
from daq.records import CALIBRATED, Column, LogEntry, RunHeader, ScanBlock
from daq.rig import parse_rig
from db.database import Database
from gui import program
from gui.application import application
from gui.context import Context, Navigator
from gui.live import page
from gui.main_window import MainWindow
from gui.preferences import Preferences
from heatrig.app.gui_services import WindowServices
from procedures.engine.request import RunRequest
from procedures.events import Frame, Logged, PointRecorded, ScanCommitted, Started

MINUTES_10, HOUR, DAY = 600, 3600, 86_400
REFRESHES, STARTS = 60, 3
WARMING = 0.002
"""The share by which every channel rises at each scan of a warming rig: 1 K a second at the wall."""
WALLS = 58
OTHERS = {
    "inlet_temperature": ("K", 300.0),
    "outlet_temperature": ("K", 400.0),
    "mass_flow": ("kg/s", 0.01),
    "heater_power": ("W", 1009.0),
    "inlet_pressure": ("Pa", 1.2e5),
    "pressure_drop": ("Pa", 1.2e4),
}
RIG_TEXT = "\n".join(
    [
        'name = "64 channels"\n[section]\nkind = "duct"\nshape = "round"',
        'diameter = "10 mm"\nheated_length = "600 mm"\n[channels]',
        *(
            f'TW{n:02} = {{ role = "wall_temperature", x = "{10 * n} mm", unit = "K", uncertainty = "1 K" }}'
            for n in range(1, WALLS + 1)
        ),
        *(
            f'{role} = {{ role = "{role}", unit = "{unit}", uncertainty = "0.2 %" }}'
            for role, (unit, _) in OTHERS.items()
        ),
    ]
)
PLAN_TEXT = '[[steps]]\nflow = "10 g/s"\nwall_temperature = "500 K"\n' * 168
RIG = parse_rig(RIG_TEXT)
LEVELS = np.array([*np.linspace(470, 530, WALLS), *(level for _, level in OTHERS.values())])
CHARTED = ("T_wall", "T_wall_max", "Q_supplied", *RIG.reducer().headline)

# Each prints a line when it is done, and is timed from its parent.
OURS = """
import os, sys
from heatrig import cli
from heatrig.app.gui_services import WindowServices

def examples(self, given=WindowServices.examples):
    from PySide6.QtCore import QCoreApplication, QEvent, QObject, QTimer

    class FirstPaint(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                QTimer.singleShot(0, lambda: (print(flush=True), os._exit(0)))
            return False

    app = QCoreApplication.instance()
    app.installEventFilter(FirstPaint(app))
    return given(self)

WindowServices.examples = examples
cli.main(sys.argv[1:])
"""
PYMEASURE = "import os, pymeasure.display.windows; print(flush=True); os._exit(0)"
OPENER = """
import os, sys, time, psutil
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QPushButton
from gui.program import run_window
from heatrig.app.gui_services import WindowServices

class Opener(QObject):
    began = outlined = None
    peak = stall = 0

    def __init__(self, window):
        super().__init__(window)
        self.window = window
        window.resize(1366, 705)
        window.context.preferences.add_recent("databases", sys.argv[1])
        self.startTimer(5)

    def timerEvent(self, event):
        now, session = time.perf_counter(), self.window.session
        self.peak = max(self.peak, psutil.Process().memory_info().rss)
        if self.began is None:
            for each in self.window.findChildren(QPushButton):
                if each.text() == "Open" and each.isVisible():
                    self.began = time.perf_counter()
                    each.click()
        elif self.outlined is None:
            lane = session and self.window.run_view.live.charts.chart.lanes[0]
            if lane and lane.isVisible() and len(lane.rows) and lane.rows[-1, 0] > 599_000:
                self.window.repaint()
                self.outlined = time.perf_counter() - self.began
        else:
            self.stall = max(self.stall, now - self.last)
            if len(session.trend) == 600_000 and session.points:
                print(self.outlined, now - self.began, self.stall, self.peak / 1e6, flush=True)
                os._exit(0)
        self.last = time.perf_counter()

run_window(WindowServices(), Opener)
"""


def block(first, last):
    """Scans with noise, and a step of every channel each hour."""
    numbers = np.arange(first, last + 1)
    noise = np.random.default_rng(first).normal(0, 2e-4, (len(numbers), len(LEVELS)))
    values = LEVELS * (1 + noise + 0.03 * (numbers[:, None] // HOUR % 5))
    return ScanBlock(numbers, 1.0 * numbers, 1.7e9 + numbers, values, np.zeros(values.shape, np.uint8))


def hourly(hour):
    """The point that ends an hour, and the log's entry for the next step."""
    scans = block(hour * HOUR - 30, hour * HOUR - 1)
    point = dataclasses.replace(make_point(RIG, RIG.reducer(), scans, scans.raw, hour), number=hour)
    return [PointRecorded(point), Logged(LogEntry("step", f"Step {hour + 1}", 1.0 * hour * HOUR, None))]


class Feed(WindowServices):
    """Both the services that launch an engine and that engine's client. It has `stored` scans behind it."""

    lost = False
    gain, warming = 1.0, 0.0

    def __init__(self, path, stored):
        self.path, self.count = path, stored
        header = RunHeader(
            RIG.name, RIG_TEXT, tuple(Column(name, "", CALIBRATED) for name in RIG.channels), 1.7e9, "bench"
        )
        with Database(path, "create") as database:
            writer = database.start_run(header)
            writer.add_scans(block(1, stored))
            writer.finish("finished", "")
        self.events = [event for hour in range(1, stored // HOUR + 1) for event in hourly(hour)]

    def launch(self, request):
        return self

    def __iter__(self):
        yield Started(1, 1, str(self.path), RIG_TEXT, PLAN_TEXT, True, 1.0)

    def poll(self):
        events, self.events = self.events, []
        return events

    def close(self):
        pass

    def advance(self, seconds):
        scans = block(self.count + 1, self.count + seconds)
        self.gain *= 1 + self.warming
        scans.raw[:] *= self.gain
        reduced = RIG.reducer().reduce(scans.raw)
        results = np.column_stack([reduced[key] for key in CHARTED]).tolist()
        for number, row, result in zip(scans.numbers.tolist(), scans.raw.tolist(), results, strict=True):
            self.events.append(
                ScanCommitted(number, float(number), tuple(row), dict(zip(CHARTED, result, strict=True)))
            )
            self.events += hourly(number // HOUR) if number % HOUR == 0 else []
        self.count += seconds
        now = {key: float(reduced[key][-1]) for key in RIG.reducer().results}
        watched = tuple(
            Condition(name, "temperature", value, 0.5, False, value + 1, value, value + 2, 240.0)
            for name, value in zip(RIG.channels, row[:7], strict=False)
        )
        state = ("settling", "", False, self.count // HOUR + 1, (), (), Targets(flow=0.01, power=1000.0))
        spread = {key: 0.01 * abs(value) for key, value in now.items()}
        settling = Settling(False, "TW01", 240.0, watched)
        self.events.append(
            Frame(
                self.count,
                float(self.count),
                *state,
                tuple(row),
                (0,) * len(row),
                now,
                spread,
                settling=settling,
            )
        )


def close_window(window):
    window.keeper.leave()
    window.close()


def open_window(feed):
    """Returns it once it has read its history."""
    window = MainWindow(Context(Preferences(), feed, Navigator()))
    window.resize(1366, 705)
    window.show()
    window.start_run(RunRequest("rig.toml", None, str(feed.path)))
    while window.session is None:
        application().processEvents()
        time.sleep(0.002)
    while len(window.session.trend) < feed.count:
        time.sleep(0.002)
        application().processEvents()
    window.run_view.live.charts.spans.group.buttons()[-1].click()
    return window


def refresh(window, feed, seconds=1):
    """Milliseconds of wall and of CPU time from new events to a painted window."""
    feed.advance(seconds)
    wall, cpu = time.perf_counter(), time.thread_time()
    window.session.poll()
    for _ in range(3):  # a scene asks its view to paint only in the next pass
        application().processEvents()
    return 1000 * (time.perf_counter() - wall), 1000 * (time.thread_time() - cpu)


def time_refreshes(folder):
    feeds = [Feed(folder / f"{stored}.db", stored) for stored in (MINUTES_10, DAY)]
    pairs = [(open_window(feed), feed) for feed in feeds]
    print("A refresh, ms. Targets: 16 with five traces and 30 with all, and a ratio of 1.5 at most.")
    print("| traces | rig, and span | after 24 h | 95th percentile | CPU time | after 10 min | ratio |")
    print("|---" * 7 + "|")
    walls = list(range(len(CHARTED), len(CHARTED) + WALLS))
    for case, span, warming in (("steady, whole run", -1, 0.0), ("warming, 5 min", 0, WARMING)):
        for label, shown in (("the default five", False), (f"those and {WALLS} more", True)):
            for window, feed in pairs:
                feed.warming = warming
                window.run_view.live.charts.toggle(walls, shown)
                window.run_view.live.charts.spans.group.buttons()[span].click()
            # By turns, so that a busy processor slows both alike.
            times = np.array([[refresh(*pair) for pair in pairs] for _ in range(REFRESHES + 5)])[5:]
            (short, _), (long, cpu) = np.median(times, axis=0)
            numbers = (f"{each:.1f}" for each in (long, np.percentile(times[:, 1, 0], 95), cpu, short))
            print("|", " | ".join((label, case, *numbers, f"{long / short:.2f}")), "|", flush=True)
    for window, _ in pairs:
        close_window(window)
    print()


def weigh_a_week(folder):
    feed = Feed(folder / "week.db", 1)
    window = open_window(feed)
    sizes = []
    for _ in range(7):
        for _ in range(DAY // 1800):
            refresh(window, feed, 1800)
        gc.collect()
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    scans, points = len(window.session.trend), len(window.session.points)
    print(f"Resident memory after each day of a week of {scans:,} scans and {points} points, MB:")
    print(", ".join(f"{size:.0f}" for size in sizes), f"(day 7 over day 1: {sizes[-1] / sizes[0]:.3f})\n")
    close_window(window)


def time_opening(folder, week):
    if week is None:
        week_database.make(week := folder / "stored.db")
    command = [sys.executable, "-P", "-c", OPENER, str(week)]
    alone = os.environ | {"HEATRIG_HOME": str(folder / "alone")}
    printed = subprocess.run(command, stdout=subprocess.PIPE, env=alone, check=True, timeout=120).stdout
    outlined, whole, stall, peak = map(float, printed.split())
    print("A stored week, from a click on Open on a new window's Start page. Targets: 1 s, and 1,000 MB.")
    print(f"  its whole trend is painted, from a sample of the scans: {outlined:.2f} s")
    print(f"  every scan and point is read: {whole:.1f} s; longest stall meanwhile {stall:.2f} s")
    print(f"  most resident memory: {peak:.0f} MB")


def seconds_until_it_prints(*arguments):
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-P", "-c", *arguments], stdout=subprocess.PIPE) as child:
        if not child.stdout.readline():
            raise SystemExit("a program that was being timed has failed")
        return time.perf_counter() - began


def time_starts():
    programs = {"heatrig gui, until painted": (OURS, "gui"), "heatrig demo, until painted": (OURS, "demo")}
    if importlib.util.find_spec("pymeasure"):
        programs["PyMeasure, until its window classes are imported"] = (PYMEASURE,)
    else:
        print("PyMeasure is not installed")
    rounds = [[seconds_until_it_prints(*each) for each in programs.values()] for _ in range(STARTS + 1)][1:]
    print(f"From a new process, median of {STARTS} by turns. Target: no later than PyMeasure.")
    for name, times in zip(programs, zip(*rounds, strict=True), strict=True):
        print(f"  {name}: {statistics.median(times):.2f} s")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all of them by default")
    parser.add_argument("--week", type=Path, help="a database that benchmarks.week_database has made")
    args = parser.parse_args()
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")
    sys.setswitchinterval(program.SWITCH_SECONDS)
    page.PROFILE_INTERVAL = 0.0  # as at one frame a second, when each refresh also reduces the profile
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        os.environ["HEATRIG_HOME"] = name
        print(f"{len(RIG.channels)} channels at 1 Hz; Qt platform {application().platformName()}\n")
        parts = {
            "starts": time_starts,
            "refreshes": lambda: time_refreshes(Path(name)),
            "memory": lambda: weigh_a_week(Path(name)),
            "opening": lambda: time_opening(Path(name), args.week),
        }
        for part in args.parts or parts:
            parts[part]()


if __name__ == "__main__":
    main()
