"""``hasattr`` and ``inspect.getmembers`` work on curves, bonds, portfolios and their results."""

import inspect

import pytest

import dtsm

pytestmark = pytest.mark.filterwarnings("ignore::dtsm.DtsmWarning")


def test_every_member_of_every_object_can_be_read():
    panel = dtsm.sample_yields()
    model = dtsm.DNS(method="two-step")
    bonds = [dtsm.Bond(4, years) for years in (1, 2, 3, 5, 7, 10)]
    prices = [100.5, 100.4, 100.1, 99.1, 98.0, 96.3]
    instruments = [
        dtsm.Bond(8, "2001-02-15"),
        dtsm.CashFlows({"10Y": 1}),
        dtsm.Floater("3Y"),
        dtsm.FRA(6.7, "6M", "9M", "receive-fixed"),
        dtsm.Swap(7.5, "5Y", "pay-fixed"),
        dtsm.Cap(8, "5Y", volatility_bp=100),
        dtsm.Swaption(8.5, "1Y", "5Y", "pay-fixed", volatility_bp=110),
    ]
    book = dtsm.Portfolio({str(i): (each, 100) for i, each in enumerate(instruments)})
    constant = {"ten": dtsm.Portfolio({"note": (bonds[-1], 100)})}
    fits = dtsm.fit_curves(panel.between("1990"), decay=0.7308)
    bootstrap = dtsm.fit_bonds(bonds, prices, method="bootstrap")
    for each in (
        *instruments,
        book,
        book.value_at_risk(model.fit(panel), paths=1000, seed=1),
        dtsm.backtest_var(panel, model, constant, "1990", seed=1, workers=1, progress=False),
        fits,
        fits["1990-06"],
        fits["1990-06"].curve,
        bootstrap,
        bootstrap.quotes,
        bootstrap.curve,
    ):
        assert [name for name, _ in inspect.getmembers(each)] == dir(each)


def test_a_spline_that_cannot_price_its_bonds_has_no_errors():
    bonds = [dtsm.Bond(20, years) for years in (1, 2, 3, 5, 7, 10)]
    fit = dtsm.fit_bonds(bonds, [115, 125, 130, 120, 80, 30], method="mcculloch")
    assert not hasattr(fit, "rmse_bp")
    assert "curve" in dict(inspect.getmembers(fit))
    with pytest.raises(dtsm.EstimationError, match="not positive"):
        fit.summary()


def test_quotes_that_no_yield_fits_have_no_frame(tmp_path):
    path = tmp_path / "bonds.csv"
    path.write_text("maturity,coupon,clean price\n2025-03-31,4,100\n2030-03-31,4,99\n")
    quotes = dtsm.read_bonds(path, "2025-03-30", frequency=2, day_count="30/360")
    assert not hasattr(quotes, "frame")
    assert "prices" in dict(inspect.getmembers(quotes))
    with pytest.raises(dtsm.InputError, match="No yield gives"):
        dtsm.fit_bonds(quotes, method="bootstrap")
