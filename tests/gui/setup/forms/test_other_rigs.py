"""The keys for other labs' rigs, typed into the forms."""

import pytest

from tests.gui.hands import add, fill


def test_a_water_rig_with_its_own_correlation_is_described_in_the_forms(page, reviewed):
    forms = page.show_part("Section").forms
    fill(forms[("section",)], shape="annulus")
    fill(forms[("section",)], diameter="40 mm", inner_diameter="22 mm", heated_wall="inner")
    fill(forms[("fluid",)], name="water")
    reviewed()
    pane = page.show_part("Own results")
    add(pane, "result", "colburn")
    fill(pane.form, formula="St_bulk * Pr_bulk^(2/3)")
    add(pane, "correlation", "ours")
    fill(pane.form, of="Nu_bulk", formula="0.021 * Re_bulk^0.8", range="{ Re_bulk = [1e4, 1e5] }")
    reviewed()
    rig = page.review.rig
    assert (rig.fluid.noun, list(rig.results), "boiling" in rig.limits) == ("water", ["colburn"], True)
    assert rig.section.geometry().hydraulic_diameter == pytest.approx(0.018)
    assert rig.reducer().correlations[-1].ranges == {"Re_bulk": (1e4, 1e5)}
