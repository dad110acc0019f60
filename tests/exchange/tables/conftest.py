import pytest

from exchange.tables import read_table


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file. Its name says nothing of its kind."""

    def read_content(content, name="log.dat", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read_content
