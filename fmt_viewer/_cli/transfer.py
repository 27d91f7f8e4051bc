"""`fmt-viewer transfer`, which hands its flags to `fmt_core.transfer`."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import fmt_core
from fmt_core._system import head_start
from fmt_core._system.code_cache import is_compiled
from fmt_core._system.diagnostic import Vocabulary, as_diagnostic
from fmt_viewer._cli.arguments import UsageError
from fmt_viewer._cli.flags.explorer import flag_of
from fmt_viewer._cli.progress import announce_compiling, staged_progress

_FLAGS = {"fields": "--field", "labels": "--label or --no-label"}
# The code of the library's refusals that are faults of the command line, and not of a file.
_MISUSE = "option-misplaced"
_IN_FLAGS = Vocabulary(option=lambda name: _FLAGS.get(name, flag_of(name)))
_MESH = re.compile(r"\.(p?vt.+|pvd|e|ex2|exo|msh|frd|foam|case|ply|cgns|xdmf|xmf)", re.IGNORECASE)


def run(options: Namespace) -> None:
    if (options.target is None) == (options.lattice is None):
        raise UsageError("pass either a TARGET file or --lattice NX,NY,NZ")
    given = {name: value for name, value in vars(options).items() if value is not None}
    del given["command"]
    given["fields"] = given.pop("field", None)
    given["labels"] = dict.fromkeys(given.pop("label"), True)
    given["labels"] |= dict.fromkeys(given.pop("no_label"), False)
    given["angles"] = {
        name: turn for each in given.get("angles", ()) for name, turn in each.items()
    }
    if total := given.pop("total", None):
        given["conserve"] = total
    given |= {name: None for name in ("value_range", "parts") if given.get(name) == "none"}
    _begin_compiling(options)
    try:
        with staged_progress() as (advance, say):
            fmt_core.transfer(**given, progress=advance, report=lambda line: _report(line, say))
    except ValueError as error:
        refused = as_diagnostic(error)
        kind = UsageError if refused.code == _MISUSE else ValueError
        raise kind(refused.worded(_IN_FLAGS)) from None
    print(f"Wrote {options.output}" + f" and {options.save_model}" * bool(options.save_model))


def _begin_compiling(options: Namespace) -> None:
    """The fit would, but only after the imports and the file. A mesh has loops of its own."""
    if options.method == "paper":
        announce_compiling("paper")
    elif not is_compiled("cells") and not is_compiled("blended"):
        announce_compiling("blended")
        if (suffix := Path(options.source).suffix) != ".fmt" and not options.scheduler:
            head_start.start("cells" if _MESH.fullmatch(suffix) else "blended")


def _report(line: str, say: Callable[[str], None]) -> None:
    told = as_diagnostic(line)
    say(told.worded(_IN_FLAGS))
    if told.code == "report-warning" and not sys.stdout.isatty():
        doubt = as_diagnostic(told.arguments["doubt"])
        print("fmt-viewer: warning:", doubt.worded(_IN_FLAGS), file=sys.stderr)
