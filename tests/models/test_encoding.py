"""A model built from parts is saved and opened as itself, or says why it cannot be."""

from dataclasses import dataclass

import numpy as np
import pytest
import user_parts
from conftest import STORED
from user_parts import Line, PolicyRate, SecondOrder, SharedRoot, Vasicek

import dtsm
from dtsm.components import Autoregression, NelsonSiegelYields, OrnsteinUhlenbeck

pytestmark = pytest.mark.quick


@pytest.fixture(scope="module")
def world():
    return user_parts.world().between(end="1974")


@pytest.fixture
def reopened(tmp_path):
    def reopen(fit):
        fit.save(tmp_path / "fit.json")
        return dtsm.load_fit(tmp_path / "fit.json")

    return reopen


@dataclass(frozen=True)
class Keeping(SharedRoot):
    anything: object = None


@pytest.mark.parametrize(
    "model",
    [
        dtsm.Model(Autoregression(correlated=True), [NelsonSiegelYields(decay=0.6, noise=0.1)]),
        dtsm.DNS(SecondOrder(), noise=0.05, measurements=[PolicyRate()], tails="student"),
        dtsm.Model(SharedRoot(lag=2), [Line(noise="common")], fixed={"root": 0.8}),
        dtsm.Model(OrnsteinUhlenbeck(), [Vasicek(noise=0.2)]),
        dtsm.DNS(Keeping(anything={"a": (1, np.inf), 2: [None, "b"]}), noise=0.1),
    ],
    ids=repr,
)
def test_a_fit_opens_as_itself(world, reopened, model):
    fit = model.fit(world)
    opened = reopened(fit)
    assert opened.model == model
    assert opened.summary() == fit.summary()
    assert opened.forecast(3).std.equals(fit.forecast(3).std)


def test_an_array_among_the_arguments_is_kept(world, reopened):
    mask = np.tri(3, dtype=bool)
    kept = reopened(dtsm.DNS(Keeping(anything=mask), noise=0.1).fit(world)).model.dynamics.anything
    assert kept.dtype == bool
    assert np.array_equal(kept, mask)


class Forgetful(SharedRoot):
    def __init__(self, order):
        super().__init__(lag=order)


def changed_since_it_was_made():
    part = PolicyRate()
    part.deviations = [0.5]
    return part


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"dynamics": Keeping(anything=len)}, "Keeping.anything.*cannot hold"),
        ({"dynamics": Forgetful(1)}, "does not keep its argument 'order'"),
        ({"measurements": [changed_since_it_was_made()]}, "another model"),
    ],
)
def test_what_a_file_cannot_hold_is_refused(world, tmp_path, parts, words):
    with pytest.raises(dtsm.InputError, match=f"cannot be saved.*{words}"):
        dtsm.DNS(**parts, noise=0.1).fit(world).save(tmp_path / "fit.json")
    assert not list(tmp_path.iterdir())


def test_a_fit_opens_only_where_its_parts_are_defined(world, tmp_path):
    class Fleeting(SecondOrder):
        pass

    dtsm.DNS(Fleeting(), noise=0.05).fit(world).save(tmp_path / "fit.json")
    Fleeting.__qualname__ = "Renamed"
    with pytest.raises(dtsm.InputError, match=r"Fleeting, from the module .*Define or import"):
        dtsm.load(tmp_path / "fit.json")


def test_a_part_that_changed_since_its_fit_was_saved_is_noticed(world, tmp_path, monkeypatch):
    dtsm.DNS(SecondOrder(), noise=0.05).fit(world).save(tmp_path / "fit.json")
    equation = SecondOrder.equation
    monkeypatch.setattr(SecondOrder, "equation", lambda self, values: equation(self, 3 * values))
    with pytest.warns(dtsm.ModelWarning, match="has changed"):
        explosive = dtsm.load(tmp_path / "fit.json")
    with pytest.raises(dtsm.EstimationError, match="no likelihood"):
        explosive.forecast(1)


def test_load_fit_refuses_anything_else():
    with pytest.raises(dtsm.InputError, match="holds a Backtest"):
        dtsm.load_fit(STORED / "dd14521" / "backtest.npz")


# Release dd14521 wrote the files in stored/subclasses, and gave the figures below.


def test_a_released_fit_of_a_subclass_opens_once_that_gives_its_parts(reopened):
    class SecondOrderDNS(dtsm.DNS):
        def __init__(self, dynamics=None, **arguments):
            super().__init__(SecondOrder(), **arguments)

    SecondOrderDNS.__qualname__ = "SecondOrderDNS"
    fit = dtsm.load(STORED / "subclasses" / "second-order.json")
    assert fit.llf == pytest.approx(84.67467084644)
    assert fit.forecast(2).mean.iloc[-1, -1] == pytest.approx(8.179443577505022)
    assert reopened(fit).model == dtsm.DNS(SecondOrder(), noise=0.1)


def test_a_released_fit_of_a_subclass_that_changed_the_noise_says_so():
    with pytest.warns(dtsm.ModelWarning, match=r"subclass that changed it.*was -22\.376"):
        dtsm.load(STORED / "subclasses" / "noise.json")


def test_a_version_5_fit_opens():
    """Never regenerate the file. The figures are what it gave when it was written."""
    fit = dtsm.load_fit(STORED / "fit-5.json")
    measurements = [NelsonSiegelYields(noise=0.1), PolicyRate()]
    assert fit.model == dtsm.Model(SharedRoot(), measurements, fixed={"decay": 0.6})
    assert fit.llf == pytest.approx(256.55350836)
    assert fit.forecast(2).mean.iloc[-1, -1] == pytest.approx(4.24794346)
