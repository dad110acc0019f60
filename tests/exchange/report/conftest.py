import pytest

from tests.exchange.report.campaign import store


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """Run 1 is the baseline, and run 2 has a tenth more h."""
    path = tmp_path_factory.mktemp("report") / "lab.db"
    store(path)
    store(path, gain=1.1, specimen="Twisted tape", simulated=True)
    return path
