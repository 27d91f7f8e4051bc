"""The convergence study: `sweep` runs it, `record` keeps its rows and `plots` draws them."""

from fmt_viewer._study.study import TABLE_NAME, convergence_study
from fmt_viewer._study.sweep import PUBLISHED, Row, Sweep, run_sweep

__all__ = ["PUBLISHED", "TABLE_NAME", "Row", "Sweep", "convergence_study", "run_sweep"]
