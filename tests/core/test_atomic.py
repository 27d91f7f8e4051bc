import os
import stat

import pytest

from fmt_core._system.atomic import atomic_path

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444, 0o755], ids=oct)
def test_a_replaced_file_keeps_its_mode_and_is_private_meanwhile(mode, tmp_path):
    path = tmp_path / "result"
    path.write_text("old")
    path.chmod(mode)
    with atomic_path(path) as scratch:
        scratch.write_text("new")
        assert mode_of(scratch) == 0o600
    assert (path.read_text(), mode_of(path)) == ("new", mode)


def test_a_new_file_gets_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    with atomic_path(tmp_path / "result") as scratch:
        scratch.write_text("new")
    assert mode_of(tmp_path / "result") == mode_of(tmp_path / "usual")
