"""What ``loglike`` keeps between calls is bounded, and never stale."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

import dtsm

pytestmark = pytest.mark.quick


@pytest.fixture(scope="module")
def params(panel):
    return dtsm.DNS(method="two-step").fit(panel).params.drop("decay")


def test_a_profile_over_many_decays_holds_no_more_memory_than_one_over_few(panel, params):
    def held_after(decays):
        for decay in decays:
            dtsm.DNS(decay=decay).loglike(panel, params)
        return tracemalloc.get_traced_memory()[0]

    dtsm.DNS(decay=0.3).loglike(panel, params)
    tracemalloc.start()
    try:
        few = held_after(np.linspace(0.4, 1, 40))
        many = held_after(np.linspace(1.1, 2, 200))
    finally:
        tracemalloc.stop()
    assert many < 1.5 * few


@pytest.mark.parametrize("model", [dtsm.DNS(), dtsm.AFNS("correlated")], ids=repr)
@pytest.mark.parametrize("bad", [-1.0, np.nan, np.inf, 1e300, 1e-300])
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::dtsm.ModelWarning")
def test_bad_parameters_leave_no_trace(panel, model, bad):
    good = model.fit(panel).params.to_numpy()
    expected = model.loglike(panel, good), model.score(panel, good)
    for i in range(len(good)):
        with suppress(dtsm.InputError):
            model.score(panel, np.where(np.arange(len(good)) == i, bad, good))
        assert model.loglike(panel, good) == expected[0]
        assert np.array_equal(model.score(panel, good), expected[1])


def test_each_model_has_its_own_likelihood_in_every_thread(panel, params):
    models = [dtsm.DNS(decay=each) for each in np.linspace(0.3, 2, 50)]
    expected = [model.filter(panel, params).llf for model in models]
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda model: model.loglike(panel, params), 3 * models))
    assert found == pytest.approx(3 * expected, rel=1e-12)
