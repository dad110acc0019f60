"""Fits a sketch to a widget, and finds each sensor's label a spot of its own."""

from collections.abc import Sequence
from itertools import chain

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QFontMetrics

from reduction.presentation.drawing import Sketch

_SPOTS = [(reach, turn) for reach in (2, 9, 18) for turn in (0, 45, -45, 90, -90, 180, 135, -135)]
"""For a label that has to move: pixels from its marker, and degrees from the way that it should lie."""


def around(centre: QPointF, width: float, height: float) -> QRectF:
    return QRectF(centre.x() - width / 2, centre.y() - height / 2, width, height)


class Fitted:
    """A sketch in pixels, as large as `room` allows."""

    def __init__(self, sketch: Sketch, room: QRectF) -> None:
        self._sketch, self._centre = sketch, room.center()
        self.scale = min(room.width() / sketch.width, room.height() / sketch.height)
        self.radius = min(max(1.3 * self.scale, 4.0), 9.0)
        self.markers = [self.at(place.x, place.y) for place in sketch.places]

    def at(self, x: float, y: float) -> QPointF:
        return self._centre + QPointF(x - self._sketch.width / 2, self._sketch.height / 2 - y) * self.scale

    def place_labels(
        self, metrics: QFontMetrics, texts: Sequence[str], within: QRectF
    ) -> list[QRectF | None]:
        """Each where the sketch has it, or else at the nearest free spot. None where there is no room."""
        sketch, size = self._sketch, 2 * self.radius
        markers = [around(marker, size, size) for marker in self.markers]
        taken = [
            *markers,
            *(
                around(self.at(x, y), metrics.horizontalAdvance(t), metrics.ascent())
                for t, x, y in sketch.notes
            ),
            *(QRectF(self.at(*a), self.at(*b)).normalized().adjusted(0, -3, 0, 3) for a, b in sketch.arrows),
        ]
        rooms: list[QRectF | None] = []
        for place, marker, text in zip(sketch.places, markers, texts, strict=True):
            wanted = self.at(place.label_x, place.label_y)
            box = around(wanted, metrics.horizontalAdvance(text) + 3, metrics.ascent())
            angle = QLineF(marker.center(), wanted).angle()
            # In a row of markers that overlap, nobody could tell whose a moved label is.
            spots = _SPOTS if sum(map(marker.adjusted(1, 1, -1, -1).intersects, markers)) == 1 else []
            others = (
                _beside(marker.center(), box, self.radius + reach, angle + turn) for reach, turn in spots
            )
            free = (
                each
                for each in chain([box], others)
                if within.contains(each) and not any(map(each.intersects, taken))
            )
            rooms.append(room := next(free, None))
            taken += [] if room is None else [room]
        return rooms

    def leader(self, marker: QPointF, label: QRectF) -> QLineF | None:
        """The line from a marker to its label, unless they are too close to need one."""
        nearest = QPointF(
            min(max(marker.x(), label.left() + 3), label.right() - 3),
            min(max(marker.y(), label.top()), label.bottom()),
        )
        line = QLineF(marker, nearest)
        if line.length() <= self.radius + 8:
            return None
        return QLineF(line.pointAt(self.radius / line.length()), nearest)


def _beside(marker: QPointF, box: QRectF, gap: float, degrees: float) -> QRectF:
    """The box moved to lie that way from the marker, with its edge, not its centre, at the gap."""
    way = QLineF.fromPolar(1, degrees).p2()
    way /= max(abs(way.x()), abs(way.y()))
    offset = QPointF(way.x() * (gap + box.width() / 2), way.y() * (gap + box.height() / 2))
    return around(marker + offset, box.width(), box.height())
