"""Everything public has the sections that the API reference shows, and its examples run."""

import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

import dtsm
from dtsm.curves.bonds.quotes import BondQuotes
from dtsm.curves.bonds.result import BondFit
from dtsm.models.combination import CombinedFit
from dtsm.risk.backtest_result import VarBacktest
from dtsm.risk.value_at_risk import ValueAtRisk
from dtsm.tables.labelled import Frame
from dtsm.tables.text import Text

RESULTS = {
    *(dtsm.Fit, dtsm.Forecast, dtsm.Simulation, dtsm.Backtest, dtsm.Study, CombinedFit),
    *(dtsm.Curve, dtsm.StaticFit, dtsm.StaticFits, BondFit, BondQuotes, ValueAtRisk, VarBacktest),
}
"""Classes that users get and never construct, so that they have no parameters to list."""

NAMED = {name: getattr(dtsm, name) for name in dtsm.__all__ if name != "plot"}
NAMED |= {f"plot.{name}": getattr(dtsm.plot, name) for name in dtsm.plot.__all__}
NAMED |= {each.__name__: each for each in RESULTS}
NAMED = {
    name: each
    for name, each in NAMED.items()
    if not (inspect.isclass(each) and issubclass(each, Exception))
}
MEMBERS = {
    f"{name}.{attribute}": member
    for name, owner in NAMED.items()
    if inspect.isclass(owner)
    for attribute, member in inspect.getmembers(owner)
    if not attribute.startswith("_") and ":meta private:" not in (inspect.getdoc(member) or "")
    if isinstance(member, property | cached_property)
    or (inspect.isroutine(member) and (member.__module__ or "").startswith("dtsm"))
} | {"Frame.to_latex": Frame.to_latex, "Text.to_latex": Text.to_latex}
PUBLIC = NAMED | MEMBERS


def sections(subject):
    _, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(subject) or "", flags=re.M)
    return dict(zip(rest[::2], rest[1::2], strict=True))


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_sections(name):
    subject = PUBLIC[name]
    assert inspect.getdoc(subject)
    if not callable(subject):
        return
    found, signature = sections(subject), inspect.signature(subject)
    if subject not in RESULTS:
        lines = re.findall(r"^\S.*", found.get("Parameters", ""), re.M)
        listed = {word for line in lines for word in re.findall(r"\w+", line.split(":")[0])}
        assert listed == set(signature.parameters) - {"self"}
    if not inspect.isclass(subject) and signature.return_annotation not in (None, "None"):
        assert "Returns" in found
    if name in NAMED:
        assert ">>>" in found.get("Examples", "")


EXAMPLES = {
    inspect.getdoc(subject): name
    for name, subject in sorted(PUBLIC.items())
    if ">>>" in (inspect.getdoc(subject) or "")
}


@pytest.mark.parametrize("text", EXAMPLES, ids=EXAMPLES.values())
def test_examples_print_what_they_show(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"dtsm": dtsm, "np": np, "pd": pd}
    examples = doctest.DocTestParser().get_doctest(text, names, EXAMPLES[text], None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    assert runner.run(examples, out=report.append).failed == 0, "".join(report)
