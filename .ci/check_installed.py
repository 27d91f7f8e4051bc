"""Try an installed fmt-viewer as a user would. Run it with that installation's Python.

With --no-picture, no PNG is drawn: before 9.4, VTK's wheels cannot draw without a display.
"""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import fmt_core

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.append(str(CHECKOUT / "tests" / "browser"))

from driver import Server, Tab, chromium, colourful  # noqa: E402


def check(folder):
    def run(*arguments):
        command = Path(sysconfig.get_path("scripts"), "fmt-viewer")
        subprocess.run([command, *arguments], cwd=folder, check=True)

    site = Path(fmt_core.__file__).parents[1]
    assert site != CHECKOUT
    assert (site / "fmt_core/py.typed").exists() and (site / "fmt_viewer/py.typed").exists()
    run("--version")

    coils = CHECKOUT / "assets" / "coils.csv"
    run("transfer", coils, "--field", "Bz", "--lattice", "5", "-o", "field.vti")
    centre = fmt_core.read_samples(folder / "field.vti").fields["Bz [mT]"][62]
    helmholtz = 0.8**1.5 * 4e-7 * np.pi * 100 / 0.1 * 1e3
    assert abs(centre / helmholtz - 1) < 1e-3

    notices = (site / "fmt_viewer/_page/bundle-notices.txt").read_text(encoding="utf-8")
    assert all(name in notices for name in ("preact", "three", "@observablehq/plot", "d3-scale"))

    if "--no-picture" not in sys.argv:
        run("screenshot", "-o", "picture.png")
        assert colourful(np.array(Image.open(folder / "picture.png"), int)) > 0.02

    serve = "fmt_viewer", "--port={port}", "--no-browser"
    with Server(*serve, cwd=folder) as server, chromium() as browser:
        pictures = Tab.open(browser, server.url).pictures()
        assert len(pictures) == 3 and all(colourful(each) > 0.02 for each in pictures.values())
    print(f"The installation works on Python {sys.version.split()[0]}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
