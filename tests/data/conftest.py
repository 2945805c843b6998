import pytest

from odefit.data.read_series import read_series


@pytest.fixture
def save(tmp_path):
    """Write text or bytes as lagoon.csv, and return its path."""

    def write(content, name="lagoon.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(save):
    """Read text or bytes as a series, by way of a file."""
    return lambda content, **options: read_series(save(content), **options)
