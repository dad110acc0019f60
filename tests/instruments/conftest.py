import pytest


@pytest.fixture
def ni_library(monkeypatch):
    from tests.instruments.ni_stand_in import NiStandIn

    return NiStandIn(monkeypatch)
