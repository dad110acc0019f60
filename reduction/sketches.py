"""Schematic drawings of the sections, with each temperature sensor in its place."""

import math
from collections import Counter
from collections.abc import Sequence

from reduction.drawing import XY, Arrow, Note, Outline, Part, Place, Sketch
from reduction.roles import Sensor


def _box(part: Part, left: float, bottom: float, right: float, top: float) -> Outline:
    return Outline(part, ((left, bottom), (right, bottom), (right, top), (left, top)))


def _polar(centre: XY, radius: float, angle: float) -> XY:
    """The angle runs from the front, which faces left, over the top."""
    return centre[0] - radius * math.cos(angle), centre[1] + radius * math.sin(angle)


def _arc(centre: XY, radius: float, start: float = 0.0, end: float = math.tau) -> tuple[XY, ...]:
    return tuple(_polar(centre, radius, start + (end - start) * step / 48) for step in range(49))


def _of(sensors: Sequence[Sensor], *roles: str) -> list[Sensor]:
    return [sensor for sensor in sensors if sensor.role in roles]


def _stack(sensors: Sequence[Sensor], role: str, x: float, y: float, label: XY = (0, 3)) -> list[Place]:
    """A role's sensors in a column about (x, y), each with its label at that offset, or beside it if many."""
    found = _of(sensors, role)
    step = min(6.0, 14 / max(len(found), 1))
    if len(found) > 2:
        x, y, label = x - 3.5, y + 1, (5.0, 0.0)
    heights = [y + step * ((len(found) - 1) / 2 - i) for i in range(len(found))]
    return [
        Place(s.name, role, x, at, x + label[0], at + label[1]) for s, at in zip(found, heights, strict=True)
    ]


def _along(
    sensors: Sequence[Sensor], length: float, span: XY, rows: Sequence[tuple[float, float]]
) -> list[Place]:
    """Sensors by their x. `rows` gives (y, way to the label) for the first, second... at one station."""
    seen: Counter[float] = Counter()
    used: Counter[int] = Counter()
    places = []
    shares = [(i + 0.5) / len(sensors) if s.x is None else s.x / length for i, s in enumerate(sensors)]
    for share, sensor in sorted(zip(shares, sensors, strict=True), key=lambda pair: pair[0]):
        turn, row = divmod(seen[round(share, 6)], len(rows))
        seen[round(share, 6)] += 1
        y, way = rows[row]
        x = span[0] + share * (span[1] - span[0]) + 1.2 * turn
        # Labels take two heights by turns, so that those of close stations do not touch.
        places.append(Place(sensor.name, sensor.role or "", x, y, x, y + way * (5.5 + 3.5 * (used[row] % 2))))
        used[row] += 1
    return places


def duct_sketch(sensors: Sequence[Sensor], length: float, jacket: str) -> Sketch:
    outlines = (
        _box("casing" if jacket else "insulation", 18, 13, 102, 27),
        _box("casing", 4, 11, 17, 29),
        _box("casing", 103, 11, 116, 29),
        _box("wall", 17, 16, 103, 24),
        _box("air", 5, 12, 16, 28),
        _box("air", 104, 12, 115, 28),
        _box("air", 16, 17.5, 104, 22.5),
    )
    places = [
        *_along(_of(sensors, "wall_temperature"), length, (18, 102), ((23.3, 1), (16.7, -1))),
        *(
            place._replace(label_x=place.x + 5.5, label_y=place.y)
            for place in _along(_of(sensors, "corner_temperature"), length, (18, 102), ((20, 0),))
        ),
        *_stack(sensors, "inlet_temperature", 10.5, 19),
        *_stack(sensors, "outlet_temperature", 109.5, 19),
        *_stack(sensors, "ambient_temperature", 26, 37, (8, 0)),
        *_stack(sensors, "steam_temperature", 70, 37, (8, 0)),
    ]
    notes = (Note("air in", 10.5, 8), Note("air out", 109.5, 8), Note(jacket or "heated length", 60, 2.5))
    arrows = (Arrow((0, 20), (4, 20)), Arrow((116, 20), (120, 20)))
    return Sketch(120, 40, outlines, arrows, notes, tuple(places))


def cylinder_sketch(
    sensors: Sequence[Sensor], base_radius: float, fin_width: float, *, jacket: bool
) -> Sketch:
    """Seen along the axis. Fins are drawn equally wide whatever their size, to leave room for sensors."""
    centre, base, tip = (50.0, 30.0), 15.0, 23.0
    if jacket:
        outlines = [_box("casing", 6, 22, 94, 38), Outline("casing", _arc(centre, tip + 1))]
        outlines.append(_box("air", 6, 23, 94, 37))
    else:
        outlines = [_box("casing", 2, 0, 98, 60), _box("air", 2, 1, 98, 59)]
    outlines += [
        Outline("fin", _arc(centre, tip)),
        Outline("wall", _arc(centre, base)),
        Outline("insulation", _arc(centre, base - 2)),
    ]
    places = []
    for role in ("wall_temperature", "fin_temperature"):
        found = _of(sensors, role)
        seen: Counter[tuple[float, float]] = Counter()
        for i, sensor in enumerate(found):
            angle = math.tau * i / len(found) if sensor.angle is None else sensor.angle
            radius, label, aside = base - 1, base - 5 - 3.5 * (i % 2) * (len(found) > 7), 0.0
            if role == "fin_temperature":
                share = 1.0 if sensor.radius is None else (sensor.radius - base_radius) / fin_width
                radius = base + share * (tip - base)
                label, aside = (tip + 3.5, 0.0) if share > 0.75 else (radius + 0.5, 4.0 / radius)
            turn = seen[angle, radius]
            seen[angle, radius] += 1
            angle += 0.12 * turn
            places.append(
                Place(
                    sensor.name, role, *_polar(centre, radius, angle), *_polar(centre, label, angle - aside)
                )
            )
    places += [
        *_stack(sensors, "inlet_temperature", 12, 29),
        *_stack(sensors, "outlet_temperature", 88, 29),
        *_stack(sensors, "ambient_temperature", 10, 50),
        *_stack(sensors, "steam_temperature", 50, 25, (0, -3)),
        *_stack(sensors, "guard_temperature", 88, 12),
    ]
    notes = [Note("front", 12, 16), Note("rear", 88, 44)]
    if _of(sensors, "guard_temperature"):
        outlines.append(_box("guard", 79, 5, 97, 21))
        notes.append(Note("guard rings", 88, 3))
    arrows = (Arrow((0, 30), (6, 30)), Arrow((94, 30), (100, 30)))
    return Sketch(100, 60, tuple(outlines), arrows, tuple(notes), tuple(places))


def plate_sketch(sensors: Sequence[Sensor], length: float, *, finned: bool) -> Sketch:
    """Seen along the plate's width: the partition, the heated plate, and one fin on each face."""
    outlines = [_box("casing", 2, 0, 98, 44), _box("air", 2, 1, 98, 43), _box("insulation", 18, 19, 94, 25)]
    if finned:
        outlines.append(_box("fin", 30, 11, 82, 33))
    outlines += [_box("guard", 26, 19, 86, 25), _box("wall", 30, 19, 82, 25)]
    margin = _of(sensors, "margin_temperature")
    places = [
        *_along(_of(sensors, "wall_temperature"), length, (30, 82), ((20.5, -0.7), (23.5, 0.7))),
        *_along(_of(sensors, "fin_temperature"), length, (30, 82), ((33, 0.6), (11, -0.6))),
        *_stack(sensors, "inlet_temperature", 10, 21),
        *_stack(sensors, "ambient_temperature", 10, 6),
    ]
    for i, sensor in enumerate(margin):
        x, way = (28.0, -1) if i % 2 == 0 else (84.0, 1)
        up = (1 if i // 2 % 2 == 0 else -1) * (1 + i // 4 * 0.6)
        places.append(Place(sensor.name, "margin_temperature", x, 22 + 1.5 * up, x + 4 * way, 22 + 5.5 * up))
    arrows = (Arrow((4, 36), (16, 36)), Arrow((88, 36), (96, 36)))
    return Sketch(100, 44, tuple(outlines), arrows, (Note("wind", 10, 39),), tuple(places))
