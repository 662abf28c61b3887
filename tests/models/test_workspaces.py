"""What ``loglike`` keeps between calls is bounded, and never stale."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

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

    dtsm.DNS(decay=0.1).loglike(panel, params)
    tracemalloc.start()
    try:
        few = held_after(np.linspace(0.2, 1, 40))
        many = held_after(np.linspace(1.1, 2, 200))
    finally:
        tracemalloc.stop()
    assert many < 1.5 * few


def test_each_model_has_its_own_likelihood_in_every_thread(panel, params):
    models = [dtsm.DNS(decay=each) for each in np.linspace(0.3, 2, 50)]
    expected = [model.filter(panel, params).llf for model in models]
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda model: model.loglike(panel, params), 3 * models))
    assert found == pytest.approx(3 * expected, rel=1e-12)
