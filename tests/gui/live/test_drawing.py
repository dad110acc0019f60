"""The drawing of each example, at the size that it has on a small screen."""

from itertools import combinations

import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFontMetrics

from daq.rig import load_rig
from gui.live.drawing import Fitted
from gui.plots.canvas import small_font
from heatrig import examples
from reduction.presentation.presenter import Presenter


@pytest.mark.parametrize("name", examples.NAMES)
def test_every_sensor_has_a_label_that_touches_no_other(qapp, name):
    rig = load_rig(examples.rig_path(name))
    sketch, room = Presenter(rig.reducer()).sketch(), QRectF(0, 0, 490, 185)
    metrics = QFontMetrics(small_font(qapp.font()))
    for texts in ([place.name for place in sketch.places], ["1000"] * len(sketch.places)):
        labels = Fitted(sketch, room).place_labels(metrics, texts, room)
        assert all(label is not None for label in labels)
        assert not any(first.intersects(second) for first, second in combinations(labels, 2))
