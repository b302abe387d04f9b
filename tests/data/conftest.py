import pytest

import bayeslife as bl


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file on disk."""

    def run(content, **options):
        path = tmp_path / "rig.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bl.read(path, **options)

    return run
