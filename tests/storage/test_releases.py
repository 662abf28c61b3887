"""Files that earlier releases stored. Never regenerate them: expected.json has what they gave."""

import json
import shutil

import numpy as np
import pytest
from conftest import STORED
from numpy.testing import assert_allclose

import dtsm

pytestmark = pytest.mark.quick

RELEASES = ["5bd73a8", "dd14521"]
FITS = [
    (release, path.stem)
    for release in RELEASES
    for path in sorted((STORED / release).glob("*.json"))
    if path.stem != "expected"
]
ITERATED = {"shadow", "moving"}
"""Extended filters, which carry rounding further than a linear one does."""


@pytest.fixture(scope="module")
def data():
    return dtsm.sample_yields().between("1978-01").select(["3M", "6M", "1Y", "3Y", "5Y", "10Y"])


def assert_as_released(found, release, name, tolerance=1e-9):
    expected = json.loads((STORED / release / "expected.json").read_text())[name]
    assert_allclose(np.asarray(found, float).ravel(), expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize(("release", "name"), FITS)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_released_fit_forecasts_as_it_did(data, release, name, saved_again, tmp_path):
    fit = dtsm.load(STORED / release / f"{name}.json")
    if saved_again:
        fit.save(tmp_path / "fit.json")
        fit = dtsm.load(tmp_path / "fit.json")
    forecast = fit.append(data.between("1991-02")).forecast(12)
    ends = [forecast.mean.iloc[[0, -1]], forecast.std.iloc[[0, -1]]]
    assert_as_released(ends, release, f"{name} forecast", 1e-6 if name in ITERATED else 1e-9)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("name", ["afns", "shrunk"])
def test_a_released_fit_draws_the_paths_that_it_did(release, name):
    yields = dtsm.load(STORED / release / f"{name}.json").simulate(3, 2, seed=1).yields
    # The root of a singular covariance magnifies rounding to its own square root.
    assert_as_released(yields, release, f"{name} seeded paths", 1e-6)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("name", ["backtest", "study"])
def test_a_released_result_scores_as_it_did(release, name):
    scores = dtsm.load(STORED / release / f"{name}.npz").scores()
    assert_as_released(scores[["count", "rmse_bp", "crps_bp"]], release, f"{name} scores")


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_checkpoint_is_reused(data, release, tmp_path):
    released = STORED / release / "checkpoint.jsonl"
    copy = shutil.copyfile(released, tmp_path / "checkpoint")
    models = {"afns": dtsm.AFNS(), "shrunk": dtsm.load(STORED / release / "shrunk.json").model}
    result = dtsm.backtest(data, models, [1, 3], "1990-01", checkpoint=copy)
    assert copy.read_bytes() == released.read_bytes()
    assert_as_released(result.forecasts["forecast"], release, "checkpoint forecasts")


@pytest.mark.parametrize("folder", ["45af313", "fit-4"])
def test_the_recommended_model_of_each_later_release_opens(data, folder):
    folder = STORED / folder
    expected, fit = (
        json.loads((folder / "expected.json").read_text()),
        dtsm.load(folder / "fit.json"),
    )
    for each in (fit, fit.model.fit(fit.panel)):  # written out, it is estimated as it was
        lower = each.append(data.between("1991-02")).forecast(12).quantile(0.05)
        assert_allclose(lower.iloc[[0, -1]].stack(), expected["forecast"], rtol=1e-9)
    scores = dtsm.load(folder / "backtest.npz").scores()[["rmse_bp", "crps_bp"]]
    assert_allclose(scores.stack(), expected["scores"], rtol=1e-6)


def test_a_stored_pooled_fit_near_its_floor_opens():
    lower = dtsm.load(STORED / "fit-4" / "pooled.json").forecast(36).quantile(0.05)
    assert_allclose(lower.loc[[1, 36], 0.25], [0.57455879193, -0.45779388404], rtol=1e-9)
