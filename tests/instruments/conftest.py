import pytest

from tests.instruments.stand_ins import stand_in_for


@pytest.fixture
def ni_library(monkeypatch):
    return stand_in_for("ni-daqmx", monkeypatch)
