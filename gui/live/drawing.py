"""The drawing of the rig, with each sensor in its place and coloured by its temperature."""

import math
from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QLinearGradient, QPainter, QPaintEvent, QPixmap, QPolygonF
from PySide6.QtWidgets import QToolTip, QWidget

from daq.records import Floats
from gui import formats
from gui.plots.canvas import pen, pg, small_font
from gui.preferences import Preferences
from gui.theme import Theme
from gui.widgets import tooltip
from reduction.drawing import Part, Place, Sketch

_SCALE_HEIGHT = 20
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
    def _scale(self) -> float:
        return min(
            (self.width() - 4) / self._sketch.width, (self.height() - _SCALE_HEIGHT - 4) / self._sketch.height
        )

    @property
    def _radius(self) -> float:
        return min(max(1.3 * self._scale, 4.0), 9.0)

    def _at(self, x: float, y: float) -> QPointF:
        scale, sketch = self._scale, self._sketch
        middle = (self.height() - _SCALE_HEIGHT) / 2
        return QPointF(
            self.width() / 2 + scale * (x - sketch.width / 2), middle - scale * (y - sketch.height / 2)
        )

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
            taken = [
                self._draw_marker(painter, place, (value - low) / (high - low))
                for place, value in zip(self._sketch.places, self.temperatures.tolist(), strict=True)
            ]
            self._draw_labels(painter, taken)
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

    def _draw_marker(self, painter: QPainter, place: Place, share: float) -> QRectF:
        theme, centre = self._preferences.theme, self._at(place.x, place.y)
        radius = self._radius
        bad = self._read and math.isnan(share)
        painter.setPen(pen(theme.danger, 1.5) if bad else pen(theme.muted))
        painter.setBrush(QColor(theme.card) if math.isnan(share) else self._colours[round(share * 63)])
        painter.drawEllipse(centre, radius, radius)
        if bad:
            painter.drawLine(centre + QPointF(-radius, radius), centre + QPointF(radius, -radius))
        return _around(centre, 1.4 * radius, 1.4 * radius)

    def _draw_labels(self, painter: QPainter, taken: list[QRectF]) -> None:
        """A label that would cover another is left out; the sensor's tool tip still has it."""
        theme, unit = self._preferences.theme, self._preferences.display("temperature")
        metrics = painter.fontMetrics()
        for place, value in zip(self._sketch.places, unit.to_user(self.temperatures).tolist(), strict=True):
            bad = self._read and math.isnan(value)
            text = place.name if self._names or math.isnan(value) else formats.fixed(value, 0)
            room = _around(
                self._at(place.label_x, place.label_y), metrics.horizontalAdvance(text) + 2, metrics.ascent()
            )
            if not any(map(room.intersects, taken)):
                taken.append(room)
                self._draw_leader(painter, QLineF(self._at(place.x, place.y), room.center()))
                painter.setPen(QColor(theme.danger if bad else theme.plain if self._read else theme.muted))
                painter.drawText(room, int(_CENTRED | Qt.TextFlag.TextDontClip), text)

    def _draw_leader(self, painter: QPainter, line: QLineF) -> None:
        """From a marker to its label, if that is some way above or below it."""
        start, end = self._radius + 1, line.length() - 0.7 * painter.font().pixelSize()
        if end - start > 4 and abs(line.dy()) > 2 * abs(line.dx()):
            painter.setPen(pen(self._preferences.theme.faint, 0.7))
            painter.drawLine(line.pointAt(start / line.length()), line.pointAt(end / line.length()))

    def _draw_scale(self, painter: QPainter, low: float, high: float) -> None:
        unit = self._preferences.display("temperature")
        bar = _around(QPointF(self.width() / 2, self.height() - _SCALE_HEIGHT / 2 + 2), 120, 6)
        gradient = QLinearGradient(bar.topLeft(), bar.topRight())
        gradient.setStops([(place / 63, self._colours[place]) for place in range(0, 64, 9)])
        painter.fillRect(bar, gradient)
        painter.setFont(small_font(self.font()))
        painter.setPen(QColor(self._preferences.theme.muted))
        for value, shift, side in (
            (low, -126, Qt.AlignmentFlag.AlignRight),
            (high, 126, Qt.AlignmentFlag.AlignLeft),
        ):
            text = f"{formats.fixed(unit.to_user(value), 0)} {unit.label}"
            painter.drawText(bar.adjusted(shift, -8, shift, 8), side | Qt.AlignmentFlag.AlignVCenter, text)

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


def _around(centre: QPointF, width: float, height: float) -> QRectF:
    return QRectF(centre.x() - width / 2, centre.y() - height / 2, width, height)
