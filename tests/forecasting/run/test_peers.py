"""A study hands each market the others, as they were known at the origin."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import simulated, with_gaps

import dtsm
from dtsm.forecasting.run import scheduling

POOLED = dtsm.recommended_model(pooled=True)
FRAMES = {
    "early": simulated(1, 80).frame[:76],
    "gaps": with_gaps(simulated(2, 80)).frame[10:],
    "late": simulated(3, 80).frame.iloc[40:, 3:].shift(-2, "D"),  # dated two days sooner
}
DATES = simulated(1, 80).dates
MODELS = {
    "pooled": POOLED,
    "mix": dtsm.Combination({"pooled": POOLED, "drift": dtsm.Benchmark("drift")}),
}

pytestmark = pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")


def race(frames=FRAMES, models=MODELS, **options):
    first = DATES[70].strftime("%Y-%m")
    return dtsm.backtest(frames, models, [1, 2], first, **{"workers": 1} | options).forecasts


@pytest.fixture(scope="module")
def expected():
    return race()


@pytest.mark.parametrize("design", [{}, {"refit": 3}, {"window": 30}, {"warm_start": 2}], ids=str)
@pytest.mark.parametrize("market", FRAMES)
def test_no_markets_future_changes_a_forecast(market, design):
    changed, cut = FRAMES[market].copy(), DATES[72]
    changed[changed.index > cut] += np.random.default_rng(0).normal(0, 0.5, changed.shape[1])
    ours, other = (
        race(each, **design).query("model != 'random-walk'")
        for each in (FRAMES, FRAMES | {market: changed})
    )
    early, columns = ours.origin <= cut, ["forecast", "std"]
    assert ours[early][columns].equals(other[early][columns])
    last = ours.origin == ours.groupby("market").origin.transform("max")
    assert (ours[last].forecast != other[last].forecast).all()


class Spy:
    def __init__(self):
        self.seen = []

    def fit(self, panel, peers):
        self.seen.append((panel, peers))
        return dtsm.Benchmark("drift").fit(panel)


@pytest.mark.parametrize("window", [None, 30])
def test_a_users_model_that_asks_for_peers_gets_the_windows_dates(window):
    race(models={"spy": (spy := Spy())}, window=window)
    for panel, peers in spy.seen:
        assert len(peers) == 2
        assert all(peer.dates[-1] <= panel.dates[-1] for peer in peers)
        assert not window or all(peer.dates[0] >= panel.dates[0] for peer in peers)
    assert window or any(peers[0].dates[0] < panel.dates[0] for panel, peers in spy.seen)


def test_a_forecast_is_that_of_a_fit_with_the_peers(expected):
    fit = POOLED.fit(FRAMES["gaps"][: DATES[71]], peers=[FRAMES["early"], FRAMES["late"]])
    rows = expected[expected.origin == DATES[71]].query("market == 'gaps' & model == 'pooled'")
    assert_allclose(rows.forecast, fit.forecast(2).mean.stack(), rtol=1e-12)
    assert_allclose(rows["std"], fit.forecast(2).std.stack(), rtol=1e-12)


def test_learned_weights_cut_the_peers_at_each_trial():
    members = {"spy": (spy := Spy()), "pooled": POOLED}
    dtsm.Combination(members, "learned").fit(FRAMES["early"], peers=[FRAMES["gaps"]])
    assert len({panel.dates[-1] for panel, _ in spy.seen}) == 2
    assert all(peers[0].dates[-1] == panel.dates[-1] for panel, peers in spy.seen)


def test_neither_workers_nor_the_markets_order_matter(expected):
    assert race(workers=2).equals(expected)
    with ThreadPoolExecutor(2) as executor:
        assert race(workers=None, executor=executor).equals(expected)
    turned = race(dict(reversed(FRAMES.items()))).sort_values("market", kind="stable")
    assert turned.reset_index(drop=True).equals(expected)


def test_a_checkpoint_redoes_what_a_peer_has_changed(expected, tmp_path, monkeypatch):
    made, run_segment = [], scheduling.run_segment
    monkeypatch.setattr(scheduling, "run_segment", lambda *a: made.append(a) or run_segment(*a))

    def rerun(frames):
        made.clear()
        models = {"pooled": POOLED, "alone": dtsm.recommended_model()}
        result = race(frames, models, checkpoint=tmp_path / "c")
        redone = [(model.pooled, panel.dates[each.origins[0]]) for panel, _, model, _, each in made]
        assert result.equals(race(frames, models))
        return redone

    assert len(rerun(FRAMES)) == 2 * (5 + 9 + 9)
    assert not rerun(FRAMES)
    assert not rerun({name.upper(): frame for name, frame in FRAMES.items()})
    corrected = FRAMES["early"].copy()
    corrected.iloc[-1, 0] += 0.1  # its last date, which is no origin of its own
    redone = rerun(FRAMES | {"early": corrected})
    assert len(redone) == 4 + 3
    assert all(pooled and origin >= corrected.index[-1] for pooled, origin in redone)
    assert len(rerun({name: FRAMES[name] for name in ("early", "gaps")})) == 5 + 9


def test_markets_at_other_frequencies_are_refused_before_any_work():
    markets = {"monthly": simulated(1), "weekly": simulated(2, freq="W-FRI")}
    with pytest.raises(dtsm.InputError, match=r"'weekly', as a peer of 'monthly'.*one frequency"):
        dtsm.backtest(markets, MODELS)


class OwnPooled:
    """Its attribute has nothing to do with dtsm's."""

    pooled = True

    def fit(self, panel):
        return dtsm.Benchmark("drift").fit(panel)


class Passing(OwnPooled):
    def fit(self, panel, **options):
        return POOLED.fit(panel, **options)


class Asking:
    def fit(self, panel, peers=None):
        return POOLED.fit(panel, peers=peers)


class Forwarding(dtsm.DNS):
    def fit(self, panel, peers=None):
        return super().fit(panel, peers=peers)


class Unrelated:
    def fit(self, panel, peers=("10Y",)):
        return dtsm.Benchmark("drift").fit(panel if peers == ("10Y",) else None)


def test_who_is_handed_peers(expected):
    unpooled = {"own": OwnPooled(), "sub": Forwarding(method="two-step"), "other": Unrelated()}
    found = race(models=unpooled | {"passing": Passing(), "asking": Asking()})
    assert found.query("market == 'early'").forecast.notna().all()
    for name in ("passing", "asking"):
        assert_allclose(
            found[found.model == name].forecast, expected[expected.model == "pooled"].forecast
        )


class FirstPeer:
    def fit(self, panel, peers=None):
        shift = 0.0 if peers is None else np.nanmean(peers[0].frame)
        return dtsm.Benchmark("drift").fit(panel.frame + shift)


def test_a_checkpoint_heeds_the_peers_order(tmp_path):
    models, renamed = {"first": FirstPeer()}, dict(zip("acb", FRAMES.values(), strict=True))
    race(models=models, checkpoint=tmp_path / "c")
    assert race(renamed, models, checkpoint=tmp_path / "c").equals(race(renamed, models))


def test_a_lone_market_leaves_a_default_alone_and_is_told_so():
    result = dtsm.backtest(FRAMES["early"], {"first": FirstPeer(), "pooled": POOLED}, 1, DATES[70])
    assert result.failures.empty
    assert "5 of 5 refits of 'pooled' had no peers" in " ".join(result.summary().split())
