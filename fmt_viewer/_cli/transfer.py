"""`fmt-viewer transfer`, which hands its flags to `fmt_core.transfer`."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import fmt_core
from fmt_core._system import head_start
from fmt_core._system.code_cache import is_compiled
from fmt_viewer._cli.arguments import UsageError
from fmt_viewer._cli.progress import announce_compiling, staged_progress

_FLAGS = {"fields": "--field", "labels": "--label or --no-label"}
# The library's refusals that are faults of the command line, and not of a file.
_MISUSE = re.compile(r"`.* (is|are) for|`.* name one file|`\w+` cannot change")
_MESH = re.compile(r"\.(p?vt.+|pvd|e|ex2|exo|msh|frd|foam|case|ply|cgns|xdmf|xmf)", re.IGNORECASE)


def run(options: Namespace) -> None:
    if (options.target is None) == (options.lattice is None):
        raise UsageError("pass either a TARGET file or --lattice NX,NY,NZ")
    given = {name: value for name, value in vars(options).items() if value is not None}
    del given["command"]
    given["fields"] = given.pop("field", None)
    given["labels"] = dict.fromkeys(given.pop("label"), True)
    given["labels"] |= dict.fromkeys(given.pop("no_label"), False)
    given["angles"] = dict(given.get("angles", ()))
    if total := given.pop("total", None):
        given["conserve"] = total
    given |= {name: None for name in ("value_range", "parts") if given.get(name) == "none"}
    _begin_compiling(options)
    try:
        with staged_progress() as (advance, say):
            fmt_core.transfer(**given, progress=advance, report=lambda line: _report(line, say))
    except ValueError as error:
        kind = UsageError if _MISUSE.match(str(error)) else ValueError
        raise kind(_in_flags(str(error))) from None
    print(f"Wrote {options.output}" + f" and {options.save_model}" * bool(options.save_model))


def _begin_compiling(options: Namespace) -> None:
    """The fit would, but only after the imports and the file. A mesh has loops of its own."""
    if options.method == "paper":
        announce_compiling("paper")
    elif not is_compiled("cells") and not is_compiled("blended"):
        announce_compiling("blended")
        if (suffix := Path(options.source).suffix) != ".fmt" and not options.scheduler:
            head_start.start("cells" if _MESH.fullmatch(suffix) else "blended")


def _in_flags(text: str) -> str:
    return re.sub(r"`([a-z_]+)`", lambda m: _FLAGS.get(m[1], f"--{m[1].replace('_', '-')}"), text)


def _report(line: str, say: Callable[[str], None]) -> None:
    say(line := _in_flags(line))
    if line.startswith("  Warning: ") and not sys.stdout.isatty():
        print("fmt-viewer: warning:", line.removeprefix("  Warning: "), file=sys.stderr)
