import io

import pytest

from fmt_core import read_samples


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file of that name."""

    def read(content, name="table.dat", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_samples(tmp_path / name, **options)

    return read


@pytest.fixture
def upload():
    def upload(content, name, **options):
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
        file.name = name
        return read_samples(file, **options)

    return upload
