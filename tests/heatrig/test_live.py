"""A script drives a simulated rig through a real engine. The manual's own script runs in test_docs.py."""

import pytest

import heatrig
from tests.procedures.rigs import RIG


def test_limits_and_trips_hold_and_a_second_script_can_join(tmp_path):
    (tmp_path / "rig.toml").write_text(RIG, encoding="utf-8")
    heard = []
    with heatrig.start(
        tmp_path / "rig.toml", tmp_path / "a.db", simulate=True, on_event=heard.append
    ) as live:
        for targets, why in (
            ({"flow": "10 g/s", "power": "1 MW"}, "more than the heater's max_power"),
            ({"power": 100}, "heat with no air"),
            ({"flow": float("nan")}, "not a set-point"),
            ({"flow": "10 K"}, "not a unit of mass flow"),
            ({"flwo": 0.01}, "did you mean 'flow'"),
        ):
            with pytest.raises(heatrig.InputError, match=why):
                live.set_targets(**targets)
        assert live.latest()["Q_supplied"] < 1
        live.set_targets(flow="10 g/s", power=300)
        with pytest.raises(heatrig.HeatrigError, match="not steady after 1 s"):
            live.wait_steady(timeout=1)
        with heatrig.attach(tmp_path / "a.db") as other:
            other.annotate("from the second script")
        live.wait_steady()
        assert live.record()["Q_supplied"] == pytest.approx(300, rel=0.02)
        live.control("emergency-stop")
        with pytest.raises(heatrig.HeatrigError, match="emergency stop"):
            live.wait_steady()
    assert live.stored().outcome == "tripped"
    assert {"started", "scan", "point", "trip", "finished"} <= {event.event for event in heard}
    assert "from the second script" in [event.entry.text for event in heard if event.event == "log"]
    with pytest.raises(heatrig.HeatrigError, match="has ended"):
        live.latest()
