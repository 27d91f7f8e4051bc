from pathlib import Path

import numpy as np
import pytest

from fmt_viewer import Explorer
from fmt_viewer._compute.jobs import Job
from fmt_viewer._results.advice import diagnosis, settled_advice, tried_advice

SMALL = {"l_max": 4, "tau": 1e-8, "n_samples": 8**4, "resolution": 8, "views": "interpolant"}
ASSETS = Path(__file__).parents[2] / "assets"
POINTS = np.random.default_rng(0).random((300, 3))


def advice_for(view, patient=True):
    result = view._runner.result()
    fields = view._runner.fields_of(result, Job(print))
    return settled_advice(result) or tried_advice(fields, patient)


def error_of(view):
    return view._runner.result().errors[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"l_max": 6, "tau": 1e-5, "n_samples": 8**6}, "97% of leaves reached τ"),
        ({}, "100% of leaves ran out of samples"),
        ({"tau": 0.02}, "reached τ"),
        ({"l_max": 3, "tau": 1e-3, "n_samples": 8**5}, "reached τ"),
        ({"scoped": False}, "One fit spans"),
        ({"level": 0}, "stopped at level 0 of 2"),
        ({"noise": 0.01}, "below the noise"),
        ({"sampling": "lattice", "l_max": 8, "n_samples": 512}, "cannot support"),
        ({"function": "cusp", "sampling": "clustered"}, ""),
        ({"function": "front", "l_max": 1}, ""),
        ({"function": "oscillation", "method": "blended", "n_samples": 512}, ""),
    ],
)
def test_following_the_advice_cuts_the_error_by_a_third(settings, cause):
    view = Explorer(**SMALL | settings)
    before, advice = error_of(view), advice_for(view)
    assert cause in diagnosis(view._runner.result())
    assert advice.button
    view.param.update(advice.changes)
    assert error_of(view) <= 2 / 3 * before


@pytest.mark.parametrize(
    "make",
    [
        lambda **s: Explorer.from_samples(POINTS, np.exp(12 * POINTS[:, 0] * POINTS[:, 1]), **s),
        lambda **s: Explorer.from_samples(POINTS, np.sin(3 * POINTS[:, 0]), tau=0.3, **s),
        lambda **s: Explorer.from_file(ASSETS / "drillholes.csv", method="paper", **s),
    ],
)
def test_with_samples_it_helps_or_says_that_no_one_control_will(make):
    view = make(resolution=8, views="reference")
    before, advice = error_of(view), advice_for(view)
    view.param.update(advice.changes)
    helped = error_of(view) <= 2 / 3 * before
    assert helped if advice.button else advice.text.startswith("No one control")


def test_no_setting_is_advised_for_pure_noise_or_an_exact_fit():
    noise = np.random.default_rng(1).normal(size=100)
    advice = advice_for(Explorer.from_samples(POINTS[:100], noise, l_max=2, resolution=8))
    assert (advice.button, advice.text[:14]) == ("Where to measure next", "No setting cut")
    exact = Explorer(function=lambda points: points[:, 0] + 1, **SMALL)
    assert "down to rounding" in advice_for(exact).text


@pytest.mark.parametrize("is_begun", [False, True])
def test_it_makes_no_claim_about_what_was_too_slow_to_try(monkeypatch, is_begun):
    monkeypatch.setattr("fmt_viewer._results.advice._EACH_SECONDS", 1e-9)
    monkeypatch.setattr("fmt_viewer._results.advice._HOPELESS", np.inf if is_begun else 1)
    view = Explorer.from_samples(POINTS, np.sin(3 * POINTS[:, 0]), tau=0.3, resolution=8)
    advice = advice_for(view, patient=False)
    assert not advice.complete
    assert "No one control" not in advice.text
