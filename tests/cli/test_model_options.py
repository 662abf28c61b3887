"""Models by name, with their arguments."""

from pathlib import Path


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
