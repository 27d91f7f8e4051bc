import re
import shlex
import shutil
from pathlib import Path

import pytest

from fmt_core import read_samples
from fmt_viewer._cli import main

ROOT = Path(__file__).parents[2]
WAYS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "start.md").read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("commands", WAYS, ids=["field map", "two meshes", "survey"])
def test_each_way_in_gives_a_result_with_its_error_and_a_picture(tmp_path, monkeypatch, commands):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    for line in commands.splitlines():
        # A page needs no OpenGL, and holds the same scene.
        assert main(shlex.split(line.replace(".png", ".html"))[1:]) == 0
    result, picture = re.findall(r"-o (\S+)", commands)
    assert any(name.startswith("error(") for name in read_samples(result).fields)
    assert 'id="scene"' in Path(picture).with_suffix(".html").read_text("utf-8")
