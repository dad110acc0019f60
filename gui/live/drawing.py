"""The drawing of the rig, with each sensor in its place and coloured by its temperature."""

import math
from collections.abc import Mapping
from itertools import chain

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFontMetrics,
    QHelpEvent,
    QLinearGradient,
    QPainter,
    QPaintEvent,
    QPixmap,
    QPolygonF,
)
from PySide6.QtWidgets import QToolTip, QWidget

from daq.records import Floats
from gui import formats
from gui.plots.canvas import pen, pg, small_font
from gui.preferences import Preferences
from gui.theme import Theme
from gui.widgets import tooltip
from reduction.drawing import Part, Place, Sketch

_SCALE_HEIGHT = 20
_SCALE_WIDTH = 52
_SPOTS = [(reach, turn) for reach in (2, 9, 18) for turn in (0, 45, -45, 90, -90, 180, 135, -135)]
"""For a label that has to move: pixels from its marker, and degrees from the way that it should lie."""
_LEAST_SPAN = 10.0
"""Kelvins. On a cold rig the colours would otherwise show only noise."""
_SHADES: dict[Part, float] = {"insulation": 0.18, "casing": 0.42, "fin": 0.32, "guard": 0.5, "wall": 0.75}
_CENTRED = Qt.AlignmentFlag.AlignCenter


class RigDrawing(QWidget):
    def __init__(self, preferences: Preferences, sketch: Sketch, index: Mapping[str, int]) -> None:
        super().__init__()
        self._preferences, self._sketch = preferences, sketch
        self._columns = [index[place.name] for place in sketch.places]
        self._read = False
        self._names = False
        self._backdrop: tuple[object, QPixmap] | None = None
        self._labels: tuple[object, list[QRectF | None]] | None = None
        # Its lightness rises steadily, so it reads the same to colour-blind eyes.
        self._colours = [QColor(*rgb) for rgb in pg.colormap.get("plasma").getLookupTable(nPts=64).tolist()]
        self.temperatures: Floats = np.full(len(sketch.places), np.nan)
        self.setMinimumSize(240, 110)
        self.setAccessibleName("Drawing of the rig")

    def refresh(self, values: Floats | None) -> None:
        self._read = values is not None
        self.temperatures = np.full(len(self._columns), np.nan) if values is None else values[self._columns]
        self.update()

    def show_names(self, names: bool) -> None:
        self._names = names
        self.update()

    @property
    def _scale_beside(self) -> bool:
        """Whether the colour scale can stand at the side, where it takes no room from the drawing."""
        return self.width() - 2 * _SCALE_WIDTH > self.height() * self._sketch.width / self._sketch.height

    @property
    def _room(self) -> QRectF:
        return QRectF(self.rect()).adjusted(2, 2, -2, -2 if self._scale_beside else -_SCALE_HEIGHT)

    @property
    def _scale(self) -> float:
        return min(self._room.width() / self._sketch.width, self._room.height() / self._sketch.height)

    @property
    def _radius(self) -> float:
        return min(max(1.3 * self._scale, 4.0), 9.0)

    def _at(self, x: float, y: float) -> QPointF:
        offset = QPointF(x - self._sketch.width / 2, self._sketch.height / 2 - y)
        return self._room.center() + offset * self._scale

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = self._preferences.theme
        key = (self.size(), self.devicePixelRatioF(), theme)
        if self._backdrop is None or self._backdrop[0] != key:
            self._backdrop = key, self._draw_backdrop(theme)
        good = self.temperatures[np.isfinite(self.temperatures)]
        low = float(good.min()) if good.size else 0.0
        high = max(float(good.max()) if good.size else 0.0, low + _LEAST_SPAN)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop[1])
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            font = small_font(self.font())
            font.setPixelSize(min(max(round(2.3 * self._scale), 11), 15))
            painter.setFont(font)
            self._draw_labels(painter)
            for place, value in zip(self._sketch.places, self.temperatures.tolist(), strict=True):
                self._draw_marker(painter, place, (value - low) / (high - low))
            if good.size:
                self._draw_scale(painter, low, high)

    def _draw_backdrop(self, theme: Theme) -> QPixmap:
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(QColor(theme.card))
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for part, points in self._sketch.outlines:
                colour = (
                    theme.tint(theme.accent, 0.07)
                    if part == "air"
                    else theme.tint(theme.faint, _SHADES[part])
                )
                painter.setBrush(QColor(colour))
                painter.drawPolygon(QPolygonF([self._at(*point) for point in points]))
            painter.setPen(pen(theme.muted, 1.4))
            for start, end in self._sketch.arrows:
                back = QLineF(self._at(*end), self._at(*start))
                barbs = [QLineF.fromPolar(6, back.angle() + turn).translated(back.p1()) for turn in (-30, 30)]
                painter.drawLines([back, *barbs])
            painter.setFont(small_font(self.font()))
            for text, x, y in self._sketch.notes:
                painter.drawText(_around(self._at(x, y), 200, 20), _CENTRED, text)
        return pixmap

    def _draw_marker(self, painter: QPainter, place: Place, share: float) -> None:
        theme, centre = self._preferences.theme, self._at(place.x, place.y)
        radius = self._radius
        bad = self._read and math.isnan(share)
        painter.setPen(pen(theme.danger, 1.5) if bad else pen(theme.muted))
        painter.setBrush(QColor(theme.card) if math.isnan(share) else self._colours[round(share * 63)])
        painter.drawEllipse(centre, radius, radius)
        if bad:
            painter.drawLine(centre + QPointF(-radius, radius), centre + QPointF(radius, -radius))

    def _draw_labels(self, painter: QPainter) -> None:
        theme, unit = self._preferences.theme, self._preferences.display("temperature")
        shown = unit.to_user(self.temperatures).tolist()
        texts = [
            place.name
            if self._names or not self._read
            else "bad"
            if math.isnan(value)
            else formats.fixed(value, 0)
            for place, value in zip(self._sketch.places, shown, strict=True)
        ]
        key = (self.size(), self._names or not self._read, [len(text) for text in texts])
        if self._labels is None or self._labels[0] != key:
            self._labels = key, self._place_labels(painter.fontMetrics(), texts)
        for place, value, text, room in zip(self._sketch.places, shown, texts, self._labels[1], strict=True):
            if room is not None:
                self._draw_leader(painter, self._at(place.x, place.y), room)
                colour = theme.muted if not self._read else theme.danger if math.isnan(value) else theme.plain
                painter.setPen(QColor(colour))
                painter.drawText(room, int(_CENTRED | Qt.TextFlag.TextDontClip), text)

    def _place_labels(self, metrics: QFontMetrics, texts: list[str]) -> list[QRectF | None]:
        """Each where the sketch has it, or else at the nearest free spot. None where there is no room."""
        sketch, size = self._sketch, 2 * self._radius
        taken = [_around(self._at(place.x, place.y), size, size) for place in sketch.places]
        taken += [
            _around(self._at(x, y), metrics.horizontalAdvance(text), metrics.ascent())
            for text, x, y in sketch.notes
        ]
        taken += [
            QRectF(self._at(*start), self._at(*end)).normalized().adjusted(0, -3, 0, 3)
            for start, end in sketch.arrows
        ]
        rooms: list[QRectF | None] = []
        for place, text in zip(sketch.places, texts, strict=True):
            marker, wanted = self._at(place.x, place.y), self._at(place.label_x, place.label_y)
            angle = QLineF(marker, wanted).angle()
            box = _around(wanted, metrics.horizontalAdvance(text) + 3, metrics.ascent())
            others = (_beside(marker, box, self._radius + reach, angle + turn) for reach, turn in _SPOTS)
            boxes = chain([box], others)
            free = (
                box
                for box in boxes
                if QRectF(self.rect()).contains(box) and not any(map(box.intersects, taken))
            )
            rooms.append(room := next(free, None))
            taken += [] if room is None else [room]
        return rooms

    def _draw_leader(self, painter: QPainter, marker: QPointF, label: QRectF) -> None:
        nearest = QPointF(
            min(max(marker.x(), label.left() + 3), label.right() - 3),
            min(max(marker.y(), label.top()), label.bottom()),
        )
        line = QLineF(marker, nearest)
        if line.length() > self._radius + 5:
            painter.setPen(pen(self._preferences.theme.faint, 0.7))
            painter.drawLine(line.pointAt(self._radius / line.length()), nearest)

    def _draw_scale(self, painter: QPainter, low: float, high: float) -> None:
        if self._scale_beside:
            centre, half, beyond = (
                QPointF(self.width() - _SCALE_WIDTH / 2, self.height() / 2),
                QPointF(0, -40),
                QPointF(0, -10),
            )
        else:
            centre, half, beyond = (
                QPointF(self.width() / 2, self.height() - 8),
                QPointF(60, 0),
                QPointF(28, 0),
            )
        gradient = QLinearGradient(centre - half, centre + half)
        gradient.setStops([(place / 63, self._colours[place]) for place in range(0, 64, 9)])
        painter.fillRect(_around(centre, 2 * abs(half.x()) or 6, 2 * abs(half.y()) or 6), gradient)
        painter.setFont(small_font(self.font()))
        painter.setPen(QColor(self._preferences.theme.muted))
        unit = self._preferences.display("temperature")
        for value, at in ((low, centre - half - beyond), (high, centre + half + beyond)):
            painter.drawText(
                _around(at, 80, 16), _CENTRED, f"{formats.fixed(unit.to_user(value), 0)} {unit.label}"
            )

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return super().event(event)
        lines = [
            f"{place.name}: {self._preferences.format(value, 'temperature', 5)}"
            for place, value in zip(self._sketch.places, self.temperatures.tolist(), strict=True)
            if QLineF(self._at(place.x, place.y), QPointF(event.pos())).length() < 10
        ]
        QToolTip.showText(event.globalPos(), tooltip("\n".join(lines)), self)
        return True


def _beside(marker: QPointF, box: QRectF, gap: float, degrees: float) -> QRectF:
    """The box moved to lie that way from the marker, with its edge, not its centre, at the gap."""
    way = QLineF.fromPolar(1, degrees).p2()
    way /= max(abs(way.x()), abs(way.y()))
    offset = QPointF(way.x() * (gap + box.width() / 2), way.y() * (gap + box.height() / 2))
    return _around(marker + offset, box.width(), box.height())


def _around(centre: QPointF, width: float, height: float) -> QRectF:
    return QRectF(centre.x() - width / 2, centre.y() - height / 2, width, height)
