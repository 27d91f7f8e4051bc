#!/usr/bin/env python3
"""Set up .venv in this checkout, if it is missing or out of date, and run from it.

python3 run.py [ARGUMENTS]         the fmt-viewer command; with no arguments, the viewer
python3 run.py test [ARGUMENTS]    pytest; with no arguments, all the tests, on several cores
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Tests in one file share servers and fits, so a file stays in one process. They keep their
# order, so that the slow browser tests start first and no core waits for them at the end.
IN_PARALLEL = [
    "--numprocesses=auto",
    "--maxprocesses=4",
    "--dist=loadfile",
    "--no-loadscope-reorder",
]


def fingerprint() -> str:
    """Changes with the dependencies and the JavaScript, which take effect only on installing."""
    frontend = ROOT / "fmt_viewer" / "frontend"
    sources = [ROOT / "pyproject.toml", *frontend.glob("*.*"), *frontend.glob("src/**/*.*")]
    contents = b"".join(path.read_bytes() for path in sorted(sources))
    return hashlib.sha256(os.fsencode(ROOT) + contents).hexdigest()


def succeeds(*command: object) -> bool:
    return subprocess.run([str(word) for word in command], stdout=sys.stderr).returncode == 0


def set_up(testing: bool) -> None:
    stamp = ENVIRONMENT / ("installed-tests" if testing else "installed")
    current = fingerprint()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == current:
        return
    print(f"Installing into {ENVIRONMENT}. The first time takes a few minutes.", file=sys.stderr)
    has_pip = PYTHON.exists() and any(PYTHON.parent.glob("pip*"))
    if not has_pip and not succeeds(sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit("Creating it failed. On Debian or Ubuntu, run: apt install python3-venv")
    project = f"{ROOT}[test]" if testing else ROOT
    options = "--quiet", "--disable-pip-version-check"
    if not succeeds(PYTHON, "-m", "pip", "install", *options, "--editable", project):
        sys.exit("Installing failed. It needs to reach the Python and npm package registries.")
    for path in (stamp, ENVIRONMENT / "installed"):
        path.write_text(current)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"This needs Python 3.11 or newer, and this one is {sys.version.split()[0]}.")
    arguments = sys.argv[1:]
    testing = arguments[:1] == ["test"]
    set_up(testing)
    if testing:
        os.chdir(ROOT)
    module = ["pytest", *(arguments[1:] or IN_PARALLEL)] if testing else ["fmt_viewer", *arguments]
    command = [str(PYTHON), "-m", *module]
    if os.name == "nt":  # There, exec would hand the console back while the command still runs.
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
