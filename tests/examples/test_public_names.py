"""The examples are written as a user would write them."""

import ast

import pytest
from conftest import ROOT

import dtsm

PUBLIC = {"dtsm": dtsm, "dtsm.components": dtsm.components, "dtsm.kalman": dtsm.kalman}


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_they_import_public_names_alone(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("dtsm"):
            assert node.module in PUBLIC
            assert {each.name for each in node.names} <= set(PUBLIC[node.module].__all__)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "dtsm":
            assert node.attr in dtsm.__all__
