import pandas as pd
import pytest

from fmt_core import FitCancelled
from fmt_viewer import convergence_study
from fmt_viewer._study import Sweep, run_sweep
from fmt_viewer._study.plots import convergence_figure


def test_a_run_gives_the_reference_result():
    (row,) = run_sweep(Sweep(4, 1e-8, 8**4))
    assert row.n_nodes == 73
    assert (row.e_rms, row.e_max) == pytest.approx((3.04e-3, 7.63e-2), rel=2e-3)


def test_an_impossible_run_has_a_note_and_stops_nothing(tmp_path):
    table = convergence_study([14, 2], 1e-8, 512, directory=tmp_path)
    assert table.e_rms.isna().tolist() == [True, False] and "rank, 680" in table.note[0]


def test_an_interrupted_study_resumes(tmp_path):
    settings = {"l_max": 2, "tau": [1e-1, 1e-3, 1e-5], "n_samples": 1000, "directory": tmp_path}
    path = tmp_path / "study.csv"
    with pytest.raises(FitCancelled):
        convergence_study(**settings, progress=lambda fraction: fraction < 0.7)
    assert len(pd.read_csv(path)) == 2
    pd.read_csv(path).assign(fit_seconds=99).to_csv(path, index=False)
    resumed = convergence_study(**settings)
    assert (resumed.fit_seconds == 99).tolist() == [True, True, False]
    assert resumed.e_rms.equals(convergence_study(**settings | {"directory": None}).e_rms)


def test_another_function_of_the_same_name_is_not_resumed(tmp_path):
    first, second = (
        convergence_study(0, 1, 100, function=function, directory=tmp_path)
        for function in (lambda points: points[:, 0], lambda points: 2 * points[:, 0])
    )
    assert second.e_rms[0] == pytest.approx(2 * first.e_rms[0])


def test_a_foreign_table_is_left_alone(tmp_path):
    (tmp_path / "study.csv").write_text("precious\n")
    with pytest.raises(ValueError, match="choose another folder"):
        convergence_study(2, 1e-3, 100, directory=tmp_path)
    assert (tmp_path / "study.csv").read_text() == "precious\n"


@pytest.mark.parametrize(("function", "n_marks"), [("franke", 2), ("cusp", 0)])
def test_plots_show_the_rows_and_mark_results_published_for_franke(function, n_marks):
    rows = list(run_sweep(Sweep(2, 1e-8, [100, 1000], function=function)))
    rms, _ = convergence_figure(rows, "paper", 2).axes
    drawn = [line.get_xydata().tolist() for line in rms.lines]
    assert drawn.count([[row.n_nodes, row.e_rms] for row in rows]) == 1
    assert (rms.get_xscale(), rms.get_yscale(), len(rms.texts)) == ("log", "log", n_marks)
