"""Models by name, with their arguments."""

from pathlib import Path

import pandas as pd
import pytest

import dtsm


def test_commands_and_studies_name_the_new_models(command):
    line = "backtest --sample --first-origin 1990-01 --models recommended,dns --method two-step"
    assert command(*line.split(), "--trend", "integrated", "--volatility", "ewma")[0] == 0
    Path("s.toml").write_text(
        'first_origin = "1990-10"\nhorizons = 1\n[data]\nsample = true\n[models.mix]\n'
        'model = "combination"\nweights = "learned"\nmodels = ["recommended", "ar1"]\n'
    )
    status, printed = command("run", "s.toml")
    assert status == 0
    assert "mix" in printed


def test_the_bound_on_reversion_is_a_flag_of_afns(command):
    status, printed = command(*["fit", "--sample", "--model", "afns", "--max-reversion", "0.5"])
    assert status == 0
    assert "0.50000 on bound" in " ".join(printed.split())
    assert "does not apply to dns" in command(*["fit", "--sample", "--max-reversion", "0.5"])[1]


@pytest.fixture
def series_file(command):
    """The sample's 3-month rate, as a stand-in for any series."""
    rates = dtsm.sample_yields().frame[0.25]
    pd.DataFrame({"policy": rates.round(1), "survey": rates[::3] + 0.3}).to_csv("series.csv")
    return ["--sample", "--start", "1985", "--noise", "0.1", "--series-file", "series.csv"]


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ("--model afns --lower-bound 0", "lower_bound=0.0"),
        ("--model afns --family generalised --decay 1,0.3", "mean.curvature2"),
        ("--model afns --surveys survey=0:10Y", "surveys={'survey': (0.0, 10.0)}"),
        ("--dynamics correlated --series policy", "transition.policy.level"),
        ("--decay time-varying", "mean.log_decay"),
    ],
)
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_flags_name_bounds_series_and_surveys(command, series_file, flags, shown):
    data = [*series_file, "--lag", "policy=1,survey=0"] if "--s" in flags else series_file[:-2]
    status, printed = command("fit", *data, *flags.split())
    assert status == 0, printed
    assert shown in printed


def test_a_series_file_needs_its_lag(command, series_file):
    assert "Say with --lag" in command("fit", *series_file)[1]


def test_every_series_file_is_read_and_must_be_used(command, series_file):
    pd.read_csv("series.csv").iloc[:, :2].set_axis(["date", "other"], axis=1).to_csv(
        "more.csv", index=False
    )
    flags = [*series_file, "--lag", "1", "--series-file", "more.csv", "--lag", "0"]
    assert "No model would use" in command("fit", *flags)[1]
    printed = command("fit", *flags, "--model", "afns", "--surveys", "survey=1Y,other=1M")[1]
    assert "survey_noise.survey" in printed
    assert "survey_noise.other" in printed


def test_a_study_file_is_the_same_call(command, series_file):
    Path("s.toml").write_text(
        'first_origin = "1990-12"\nhorizons = 1\nout = "out"\n[data]\nsample = true\n'
        'start = "1985"\n[[data.series]]\nfile = "series.csv"\nlag = 1\n'
        '[models.afns]\nnoise = 0.1\nsurveys = { survey = [0, "10Y"] }\n'
    )
    status, printed = command("run", "s.toml")
    assert status == 0, printed
    panel = dtsm.sample_yields().between("1985").with_series("series.csv", 1)
    model = dtsm.AFNS(noise=0.1, surveys={"survey": (0, 10)})
    expected = dtsm.backtest(panel, {"afns": model}, 1, "1990-12", workers=1)
    assert dtsm.load(next(Path("out").glob("*.npz"))).forecasts.equals(expected.forecasts)


def test_peers_are_pooled(command, panel):
    peer = dtsm.sample_yields().between("1960", "1984")
    peer.frame.to_csv("peer.csv")
    arguments = "fit", "--sample", "--start", "1981-03", "--peer", "peer.csv", "--model"
    for model in ("dns", "drift"):
        status, printed = command(*arguments, model)
        assert (status, "recommended" in printed) == (1, True)
    assert command(*arguments, "recommended", "--out", "out")[0] == 0
    expected = dtsm.recommended_model(pooled=True).fit(panel, peers=[peer]).forecast_params
    assert dtsm.load("out/fit.json").forecast_params.to_dict() == pytest.approx(expected.to_dict())
    (peer.frame / 100).to_csv("peer.csv")
    assert "No flag applies to a --peer" in " ".join(command(*arguments, "recommended")[1].split())
