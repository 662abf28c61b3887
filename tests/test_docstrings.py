"""Everything public has the sections that the API reference shows, and its examples run."""

import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

import dtsm
from dtsm.tables.labelled import LabelledFrame

RESULTS = {
    *(dtsm.Fit, dtsm.CombinedFit, dtsm.BenchmarkFit, dtsm.Factors, dtsm.ChiSquareTest),
    *(dtsm.Forecast, dtsm.Interval, dtsm.Simulation, dtsm.Backtest, dtsm.Study),
    *(dtsm.Curve, dtsm.StaticFit, dtsm.StaticFits, dtsm.BondFit, dtsm.BondQuotes),
    *(dtsm.Instrument, dtsm.ValueAtRisk, dtsm.VarBacktest, dtsm.Text, dtsm.DescriptiveTables),
    *(dtsm.kalman.StateMoments, dtsm.kalman.Score),
}
"""Classes that users get and never construct, so that they have no parameters to list."""

MODULES = {"": dtsm, "plot.": dtsm.plot, "components.": dtsm.components, "kalman.": dtsm.kalman}
NAMED = {
    prefix + name: getattr(module, name)
    for prefix, module in MODULES.items()
    for name in module.__all__
}
NAMED = {
    name: each
    for name, each in NAMED.items()
    if not inspect.ismodule(each) and not (inspect.isclass(each) and issubclass(each, Exception))
}


def is_built_in_part(kind):
    """Its members are those of an interface, which documents them."""
    interfaces = dtsm.components.Dynamics, dtsm.components.Measurement, dtsm.components.Yields
    return issubclass(kind, interfaces) and kind not in interfaces


MEMBERS = {
    f"{name}.{attribute}": member
    for name, owner in NAMED.items()
    if inspect.isclass(owner) and not is_built_in_part(owner)
    for attribute, member in inspect.getmembers(owner)
    if not attribute.startswith("_") and ":meta private:" not in (inspect.getdoc(member) or "")
    if isinstance(member, property | cached_property)
    or (inspect.isroutine(member) and (getattr(member, "__module__", "") or "").startswith("dtsm"))
} | {"LabelledFrame.to_latex": LabelledFrame.to_latex}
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
    found = sections(subject)
    if subject not in RESULTS:
        signature = inspect.signature(subject)
        lines = re.findall(r"^\S.*", found.get("Parameters", ""), re.M)
        listed = {word for line in lines for word in re.findall(r"\w+", line.split(":")[0])}
        assert listed == set(signature.parameters) - {"self"}
    if not inspect.isclass(subject) and signature.return_annotation not in (None, "None"):
        assert "Returns" in found
    if name in NAMED:
        assert ">>>" in found.get("Examples", "")


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_every_class_that_is_returned_can_be_imported(name):
    subject = PUBLIC[name]
    function = getattr(subject, "fget", None) or getattr(subject, "func", subject)
    returned = str(getattr(function, "__annotations__", {}).get("return"))
    classes = set(re.findall(r"dtsm\.[a-z_.]+\.([A-Z]\w+)", returned))
    assert classes <= {each.rpartition(".")[2] for each in NAMED}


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
