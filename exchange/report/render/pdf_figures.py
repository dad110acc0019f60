"""Puts a matplotlib figure on a reportlab page as vector graphics, since reportlab reads no SVG or PDF."""

from typing import Any

from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path
from reportlab.pdfgen.canvas import FILL_NON_ZERO
from reportlab.platypus import Flowable

from exchange.report.document import Picture
from exchange.report.figures.images import drawn, house_style
from exchange.report.render.pdf_text import BOLD, SANS, font_runs

_POINTS_PER_INCH = 72


class _Renderer(RendererBase):
    """Draws paths and plain text. matplotlib reduces markers, collections and mathtext to paths."""

    def __init__(self, canvas: Any, width: float, height: float) -> None:
        super().__init__()
        self._canvas, self._size = canvas, (width, height)

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def draw_path(self, gc: Any, path: Path, transform: Any, rgbFace: Any = None) -> None:
        canvas, outline = self._canvas, self._canvas.beginPath()
        here: list[float] = []
        for points, code in path.iter_segments(transform, simplify=rgbFace is None and path.should_simplify):
            xy = points.tolist()
            if code == Path.CURVE3:  # PDF has only cubic curves
                ends = zip(here + xy[2:], xy[:2] * 2, strict=True)
                outline.curveTo(*((end + 2 * middle) / 3 for end, middle in ends), *xy[2:])
            elif code == Path.CLOSEPOLY:
                outline.close()
            else:
                {Path.MOVETO: outline.moveTo, Path.LINETO: outline.lineTo}.get(code, outline.curveTo)(*xy)
            here = xy[-2:]
        if not here:
            return
        canvas.saveState()
        if (box := gc.get_clip_rectangle()) is not None:
            window = canvas.beginPath()
            window.rect(*box.bounds)
            canvas.clipPath(window, stroke=0)
        if stroke := bool(gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0):
            canvas.setStrokeColorRGB(*gc.get_rgb())
            canvas.setLineWidth(gc.get_linewidth())
            canvas.setLineJoin(("miter", "round", "bevel").index(gc.get_joinstyle()))
            offset, dashes = gc.get_dashes()
            canvas.setDash([] if dashes is None else list(dashes), offset or 0)
        if rgbFace is not None:
            opacity = gc.get_alpha() if gc.get_forced_alpha() or len(rgbFace) == 3 else rgbFace[3]
            canvas.setFillColorRGB(*rgbFace[:3], opacity)
        canvas.drawPath(outline, stroke=int(stroke), fill=int(rgbFace is not None), fillMode=FILL_NON_ZERO)
        canvas.restoreState()

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        canvas = self._canvas
        canvas.saveState()
        canvas.translate(x, y)
        canvas.rotate(angle)
        canvas.setFillColorRGB(*gc.get_rgb())
        line = canvas.beginText()
        for font, run in font_runs(s, BOLD if prop.get_weight() == "bold" else SANS):
            line.setFont(font, prop.get_size_in_points())
            line.textOut(run)
        canvas.drawText(line)
        canvas.restoreState()


class PdfFigure(Flowable):  # type: ignore[misc]
    """A picture scaled to a width in points."""

    def __init__(self, picture: Picture, simulated: bool, width: float) -> None:
        super().__init__()
        with drawn(picture, simulated) as self._figure:
            self._figure.set_dpi(_POINTS_PER_INCH)
        self._natural = self._figure.bbox.width, self._figure.bbox.height
        self.width, self.height = width, width * self._natural[1] / self._natural[0]

    def draw(self) -> None:
        scale = self.width / self._natural[0]
        self.canv.scale(scale, scale)
        with house_style():
            self._figure.draw(_Renderer(self.canv, *self._natural))
