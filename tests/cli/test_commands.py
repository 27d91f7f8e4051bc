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

from fmt_viewer._cli.arguments import _parsers, parse_arguments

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
    assert [option for option in options if option not in manual] == []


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
