import json
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image
from pypdf import PdfReader

from fmt_viewer._cli.arguments import _parsers, parse_arguments
from fmt_viewer._cli.explorer import explorer_settings
from fmt_viewer._cli.flags.explorer import flag_of
from fmt_viewer._settings.declared import PUBLIC, ROLES, Settings
from fmt_viewer._settings.text import encode

ROOT = Path(__file__).parents[2]


def test_inspect_gives_ranges_and_what_was_dropped(run):
    Path("a.txt").write_text("a b c T\n0 0 0 -9\n1 2 3 4.5\n2 4 6 7.25\n")
    out = run("inspect --coords c b a a.txt --missing -9").out
    lines = [line.split() for line in out.splitlines()]
    assert ["c", "0", "6"] in lines and ["T", "4.5", "7.25", "2", "1"] in lines
    assert "Coordinates are 'c', 'b', 'a', as given." in out


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("inspct source.csv", 2, "invalid choice"),
        ("inspect absent.csv", 1, "absent.csv: No such file"),
        ("inspect .", 1, "pass the name of a file"),
        ("inspect source.csv --field P", 1, "nothing is named 'P'"),
        ("absent.csv --no-browser", 1, "absent.csv: No such file"),
        ("transfer source.csv -o out.csv", 2, "either a TARGET"),
        ("transfer target.csv source.csv -o out.csv", 1, "no field to transfer"),
        ("transfer source.csv target.csv -o out.doc", 1, "no known suffix"),
        ("transfer source.csv target.csv -o out.vti", 1, "write .vtu instead"),
        ("transfer source.csv target.csv -o absent/out.csv", 1, "absent: No such file"),
        ("transfer source.csv target.csv -o out.csv --l-max 21", 1, "0 to 20"),
        ("transfer source.csv --lattice 100000 -o out.csv", 1, "GB of memory"),
        ("screenshot -o out.png --n-samples 8^9", 1, "n_samples"),
        ("screenshot -o out.png --resolution 257", 1, "resolution"),
        ("screenshot -o out.png --size 9000x600", 1, "64 to 8192"),
        ("screenshot -o out.png --tau small", 2, "'small' is not a number"),
        ("screenshot -o out.png --field T", 2, "needs a FILE"),
        ("screenshot -o out.png --isovalues low", 2, "pass a number"),
        ("screenshot -o out.png --slice-position 2", 1, "slice_position"),
        ("screenshot -o out.pdf --width 85", 1, "with its unit"),
        ("screenshot -o out.pdf --compare 6,10", 2, "l-max=6,10,14"),
        ("screenshot source.csv -o out.png --seed 1", 2, "is for test functions"),
        ("study -o out --n-samples 8^10", 1, "n_samples"),
        ("study -o out --method best", 1, "'blended' or 'paper'"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(run, command, code, message):
    assert message in run(command, code).err
    assert {path.name for path in Path().iterdir()} == {"source.csv", "target.csv"}


def test_the_manual_s_commands_and_options_exist():
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    commands = re.findall(r"^fmt-viewer (.*)", manual.replace("\\\n", " "), re.MULTILINE)
    used = {parse_arguments(shlex.split(line, comments=True)).command for line in commands}
    _, parsers = _parsers()
    assert used == set(parsers)
    options = re.findall(
        r"--[a-z-]+", "".join(parser.format_usage() for parser in parsers.values())
    )
    settings = {flag_of(prefix + name) for name in PUBLIC for prefix in ("", "no_")}
    assert [option for option in set(options) - settings if option not in manual] == []
    assert [name for name in PUBLIC if f"`{name}`" not in manual] == []


def test_every_setting_has_a_flag_that_takes_what_a_link_does():
    values = {name: getattr(Settings, name) for name in PUBLIC} | {
        "bounds": (-1.0, 1.0, -2.0, 2.0, -3.0, 3.0),
        "value_range": (-1.0, None),
        "colour_range": (-1e-3, 5.0),
        "slice_normal": (-1.0, 0.0, 2.0),
        "coords": ("a b", "c", "d"),
        "labels": False,
        "level": 2,
        "scale": (1.0, 2.0, 5.0),
        "period": (360.0, None, None),
        "angles": {"wind, from": 360.0, "phase": None},
        "conserve": "sum",
        "target_coords": ("a b", "c"),
    }
    for name, value in values.items():
        words = [flag_of(name), encode(name, value) or "1"]
        if isinstance(value, bool):
            words = [flag_of(name if value else f"no_{name}")]
        options = parse_arguments(["serve", *["a.csv"] * (ROLES[name].source == "samples"), *words])
        assert getattr(options, name) is not None
        if value is not None:
            assert explorer_settings(options) == {name: value}
    assert explorer_settings(parse_arguments(["--unscoped", "--isovalues", "-1", "2"])) == {
        "scoped": False,
        "isovalues": (-1, 2),
    }


def test_the_manual_s_figure_1_has_four_views_in_a_row_under_one_bar(run):
    manual = (ROOT / "docs" / "figures.md").read_text("utf-8").replace("\\\n", " ")
    command = re.search(r"^fmt-viewer (.*figure-1.pdf.*)", manual, re.MULTILINE)[1]
    run(f"{command} --n-samples 8^4 --resolution 16 --dpi 100")
    (page,) = PdfReader("figure-1.pdf").pages
    text = page.extract_text()
    assert re.findall(r"max\s*=\s*(\d+)", text) == ["6", "10", "14"] and "Native function" in text
    assert text.count("value") == 1 and len(page.images) == 4
    assert page.mediabox.height < page.mediabox.width / 2


def test_a_saved_model_is_drawn_with_a_slice_placed_by_flags(run):
    run("transfer source.csv target.csv -o out.csv --l-max 1 --save-model model.fmt")
    run("screenshot model.fmt -o a.html --views slice --slice-axis z --slice-position 1 --title T")
    scene = re.search('id="scene">(.*?)</script>', Path("a.html").read_text("utf-8"))[1]
    (view,) = json.loads(json.loads(scene)["content"])["views"]
    assert view["title"] == "T" and view["slices"][0]["origin"][2] == pytest.approx(0.5, abs=0.01)


def test_a_port_in_use(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in run(f"--no-browser --port {taken.getsockname()[1]}", 1).err


def test_version_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fmt_viewer", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("fmt-viewer ") and "numpy" not in done.stderr


def test_screenshot_of_a_file(run):
    run("screenshot source.csv -o out.png --l-max 3 --resolution 16 --size 600 300 --caption")
    with Image.open("out.png") as picture:
        assert picture.size == (600, 300)
        assert json.loads(picture.text["Settings"])["l_max"] == 3


def test_study_sweeps_repeated_options(run):
    run("study -o out --l-max 2 --l-max 4 --tau 1e-8 --n-samples 8^3 8^4")
    table = pd.read_csv("out/study.csv")
    assert table[["l_max", "n_samples"]].values.tolist() == [
        [2, 512],
        [4, 512],
        [2, 4096],
        [4, 4096],
    ]
    assert len(list(Path("out").glob("*.png"))) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_keeps_a_study_s_finished_rows_and_nothing_else(tmp_path):
    options = "study -o . --l-max 20 --tau 0 --n-samples 2000 --n-samples 8^7"
    command = [sys.executable, "-m", "fmt_viewer", *options.split()]
    table = tmp_path / "study.csv"
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as study:
        while study.poll() is None and not (table.exists() and len(pd.read_csv(table))):
            time.sleep(0.1)
        study.send_signal(signal.SIGINT)
        assert study.communicate()[1] == "fmt-viewer: interrupted\n"
    assert study.returncode == 130
    assert list(tmp_path.iterdir()) == [table] and pd.read_csv(table).n_samples.tolist() == [2000]
