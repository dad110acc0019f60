"""The tables that have a row for each point."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from common.display import UnitSystem, format_clock, format_interval
from common.message import Message
from common.text import Text, join, notation, shortened
from daq import targets
from daq.records import Point
from exchange.report.document import Document
from exchange.report.quantities import aligned, bare, ranges, unit
from exchange.runs import StoredRun
from reduction.results import LOCAL_RESULTS, local_stride

_POINTS_ACROSS = 8


def calibrates(point: Point) -> bool:
    return bool(point.evidence.calibration)


def measured(run: StoredRun) -> list[Point]:
    """The points that are results, and not steps of a calibration."""
    return [point for point in run.points if not calibrates(point)]


def included(run: StoredRun) -> list[Point]:
    return [point for point in measured(run) if point.excluded is None]


def known(points: Iterable[Point], key: str) -> list[float]:
    return [value for point in points if (value := point.results.get(key)) is not None]


def flags(point: Point) -> Sequence[Message]:
    """Of a calibration's point, only those from taking it: the reduction's would say that it has no h."""
    return point.evidence.own_flags if calibrates(point) else point.flag_messages


def marked(point: Point) -> str:
    return f"{point.number}{' †' if flags(point) else ''}{' ×' if point.excluded is not None else ''}"


def heading(symbol: Text, dimension: str, units: UnitSystem) -> Text:
    label = unit(dimension, units)
    return join(symbol, f"\n[{label}]") if label else symbol


def _excluded_rows(points: Sequence[Point]) -> list[int]:
    return [row for row, point in enumerate(points) if point.excluded is not None]


def add_results(
    document: Document,
    run: StoredRun,
    points: Sequence[Point],
    caption: str,
    keys: Iterable[str],
    roles: Mapping[str, str] | None = None,
) -> None:
    """Results with their intervals, after each role's mean under its title. Empty columns are left out."""
    assert run.rig and run.reducer
    names, units = run.reducer.results, document.units
    headings: list[Text] = ["Point"]
    columns = [[marked(point) for point in points]]
    for role, title in (roles or {}).items():
        if channels := run.rig.with_role(role):
            readings = [[v for n in channels if (v := point.readings.get(n)) is not None] for point in points]
            dimension = run.rig.channels[channels[0]].dimension
            headings.append(heading(title, dimension, units))
            means = [sum(each) / len(each) if each else None for each in readings]
            columns.append([bare(mean, dimension, units, zeros=True) for mean in means])
    shown = [key for key in dict.fromkeys(keys) if key in names and known(points, key)]
    for key in shown:
        _, symbol, dimension = names[key]
        headings.append(heading(notation(symbol), dimension, units))
        cells = (
            format_interval(p.results.get(key), p.uncertainties.get(key), dimension, units) for p in points
        )
        columns.append(aligned(list(cells)))
    if len(columns) > 1:
        legend = "; ".join(f"{names[key].symbol}: {names[key].label}" for key in shown)
        document.table(
            f"{caption}, ± 95 % intervals.",
            headings,
            zip(*columns, strict=True),
            range(1, len(columns)),
            _excluded_rows(points),
        )
        marks = " †\u00a0Flagged." * any(map(flags, points))
        marks += " ×\u00a0Excluded from fits." * bool(_excluded_rows(points))
        document.say(notation(f"{legend}." if legend else ""), marks, style="note")


def add_flags(document: Document, run: StoredRun, points: Sequence[Point]) -> None:
    remarks = defaultdict(list)
    for point in points:
        if point.excluded is not None:
            remarks[f"Excluded: {point.excluded}"].append(point.number)
        for flag in flags(point):
            remarks[flag.text(document.units, run.title_of)].append(point.number)
    by_points = defaultdict(list)
    for text, numbers in remarks.items():
        by_points[ranges(numbers)].append(text)
    rows = ((numbers, "\n".join(texts)) for numbers, texts in by_points.items())
    document.table("Flags and exclusions.", ("Points", "Remark"), rows)


def add_procedure(document: Document, run: StoredRun) -> None:
    """What the plan asked for at each point, and how the point came to be taken."""
    if not run.points:
        return
    document.chapter("Plan and procedure" if run.header.plan_text else "Points taken")
    if run.header.plan_name:
        document.say(f"The plan was “{run.header.plan_name}”. Its file is given whole in the last chapter.")
    rows = [
        (
            marked(point),
            str(point.step) if run.header.plan_text else "",
            point.label,
            ", ".join(_target(key, value, document.units) for key, value in point.targets.items()),
            format_clock(point.evidence.waited) if point.evidence.waited is not None else "",
            format_clock(point.elapsed),
            f"{point.first_scan}–{point.last_scan}",
            _verdict(point),
        )
        for point in run.points
    ]
    document.table(
        "How each point was taken. Times are h:min:s.",
        ("Point", "Step", "Label", "Set to", "Took", "Ended at", "Scans averaged", "Equilibrium"),
        rows,
        (4, 5, 6),
        _excluded_rows(run.points),
    )


def _target(key: str, value: float, units: UnitSystem) -> str:
    name = {"reynolds": "Re", "wall_temperature": "wall"}.get(
        key, key.removeprefix("zones.").replace("_", " ")
    )
    dimension = "temperature" if key.startswith("zones.") else targets.DIMENSIONS.get(key, "number")
    return f"{name} {bare(value, dimension, units)} {unit(dimension, units)}".rstrip()


def _verdict(point: Point) -> str:
    steady, holding = point.evidence.steady, point.evidence.holding
    if steady is None:
        return ""
    if chosen := point.evidence.chosen:
        how = "named at the import" if chosen == "named" else "found in the log"
        return f"{how}; {'steady' if steady else 'not steady'}"
    if not steady:
        return f"not steady: {holding}" if holding else "not steady"
    if last := point.evidence.last_to_settle:
        return f"steady; {last} settled last"
    return "steady"


def add_readings(document: Document, run: StoredRun) -> None:
    if not (run.points and run.rig):
        return
    document.chapter("Mean readings")
    channels, units = run.channels[: len(run.rig.channels)], document.units
    tables = -(-len(run.points) // _POINTS_ACROSS)
    across = -(-len(run.points) // tables)
    for start in range(0, len(run.points), across):
        points = run.points[start : start + across]
        rows = [
            (
                shortened(run.title_of(name), 40),
                own_unit if dimension == "number" else unit(dimension, units),
                *(bare(point.readings.get(name), dimension, units, 5, zeros=True) for point in points),
            )
            for name, dimension, own_unit in channels
        ]
        numbers = [point.number for point in points]
        document.table(
            f"Each channel's calibrated mean at point{'s' * (len(points) > 1)} {ranges(numbers)}.",
            ("Channel", "Unit", *map(marked, points)),
            rows,
            range(2, len(points) + 2),
        )


def add_stations(document: Document, run: StoredRun) -> None:
    stride = local_stride(len(points := measured(run)))
    rows = [(point, each) for point in points[::stride] for each in point.stations if each["h"] is not None]
    if not rows:
        return
    document.chapter("Local values")
    if stride > 1:
        document.say(f"One point in {stride} is listed. An export of the stations has them all.")
    keys = ["x_over_D", "Gz", "Re", "Pr", "h", "Nu"]
    keys += ["top_to_bottom"] * any(each["top_to_bottom"] for _, each in rows)
    units = document.units
    columns = [
        [marked(point) for point, _ in rows],
        [bare(each["x"], "length", units) + " *" * bool(each["developed"]) for _, each in rows],
    ]
    for key in keys:
        dimension = LOCAL_RESULTS[key].dimension
        cells = [format_interval(each[key], each[f"u_{key}"], dimension, units) for _, each in rows]
        columns.append(aligned(cells))
    names = (LOCAL_RESULTS[key] for key in ("x", *keys))
    document.table(
        "Each station of each point, ± 95 % intervals. Those marked * give the developed values.",
        ("Point", *(heading(notation(symbol), dimension, units) for _, symbol, dimension in names)),
        zip(*columns, strict=True),
        range(2, len(columns)),
    )
