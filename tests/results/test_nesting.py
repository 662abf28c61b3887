"""Which likelihoods can be compared, and which of users' models nest."""

import pytest
import user_parts
from user_parts import Line, PolicyRate, SecondOrder, SharedRoot

import dtsm


@pytest.fixture(scope="module")
def world():
    return user_parts.world().between(end="1984")


def common(dynamics="independent", **arguments):
    return dtsm.DNS(dynamics, noise="common", **arguments)


@pytest.mark.parametrize(
    ("larger", "restricted", "restrictions"),
    [
        (common(), common(SharedRoot()), 2),
        (dtsm.DNS("correlated"), common(SharedRoot()), 18),
        (common(SecondOrder()), common(), 3),
        (common(SecondOrder()), common(SharedRoot(lag=2)), 5),
    ],
    ids=repr,
)
def test_models_nest_whatever_their_names_and_states(world, larger, restricted, restrictions):
    larger, restricted = larger.fit(world), restricted.fit(world)
    test = larger.lr_test(restricted)
    assert test.df == restrictions
    assert test.statistic == pytest.approx(2 * (larger.llf - restricted.llf))


@pytest.mark.parametrize(
    "other",
    [common(SharedRoot(lag=2)), dtsm.Model("independent", [Line(noise="common")])],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_a_smaller_model_that_does_not_nest_is_refused(world, other):
    with pytest.raises(dtsm.InputError, match="with some parameters held"):
        common("correlated").fit(world).lr_test(other.fit(world))


def test_a_further_series_makes_another_density(world):
    plain, full = common().fit(world), common("correlated").fit(world)
    further = common(measurements=[PolicyRate()]).fit(world)
    table = dtsm.compare({"plain": plain, "full": full, "further": further})
    assert table["comparable"].tolist() == [True, True, False]
    assert "series beside the yields differ" in table.loc["further", "remark"]
    with pytest.raises(dtsm.InputError, match="series beside the yields differ"):
        further.lr_test(plain)


@pytest.mark.parametrize("family", ["nelson-siegel", "bliss"])
def test_a_spare_factor_that_is_not_identified_is_refused(panel, family):
    with pytest.raises(dtsm.InputError, match="the others identified"):
        common(family="svensson").fit(panel).lr_test(common(family=family).fit(panel))


def test_two_decays_nest_one(panel):
    assert common(family="bliss").fit(panel).lr_test(common().fit(panel)).df == 1
