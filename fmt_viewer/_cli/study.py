"""`fmt-viewer study`."""

from argparse import Namespace

from fmt_viewer._cli.arguments import given
from fmt_viewer._cli.progress import announce_compiling, progress_bar
from fmt_viewer._cli.report import print_table
from fmt_viewer._study import TABLE_NAME, convergence_study

_SETTINGS = ("l_max", "tau", "n_samples", "method", "function", "sampling", "noise", "seed")


def run(options: Namespace) -> None:
    if options.output.is_file():
        raise ValueError(f"{options.output} is a file; pass a folder")
    announce_compiling(*options.method or ["paper"])
    with progress_bar("Study") as advance:
        table = convergence_study(
            **given(options, *_SETTINGS), directory=options.output, progress=advance
        )
    rows = [["method", "l_max", "tau", "samples", "nodes", "E_rms", "E_max", "fit (s)", ""]]
    for run in table.to_dict("records"):
        figures = (
            "{l_max} {tau:g} {n_samples:,} {n_nodes:,} {e_rms:.2e} {e_max:.2e} {fit_seconds:.2f}"
        )
        rows.append(
            [run["method"], *figures.format_map(run).split(), "see its note" * bool(run["note"])]
        )
    print_table(rows)
    print(f"Wrote {options.output / TABLE_NAME} and the plots beside it")
