"""One table, however it was built, is set alike in every medium."""

import pickle

import numpy as np
import pandas as pd
import pytest

from dtsm.tables import html, latex, plain
from dtsm.tables.cells import Cell
from dtsm.tables.table import Column, Table
from dtsm.tables.text import Text, paragraph, table


@pytest.mark.parametrize(
    ("value", "form", "printed", "typeset"),
    [
        (-1.2345, ".2f", "-1.23", "−1.23"),
        (-0.5, "", "-0.5", "−0.5"),
        (np.int64(-12_345_678), "", "-12345678", "−12345678"),
        (-2, lambda value: f"{value} bp", "-2 bp", "−2 bp"),
        (np.nan, ".2f", "-", "–"),
        (None, "", "-", "–"),
        (np.True_, ".2f", "yes", "yes"),
        (pd.Timestamp("2020-01-31"), ".2f", "2020-01-31", "2020-01-31"),
        ("-a name*", ".2f", "-a name*", "-a name*"),
    ],
)
def test_how_a_value_is_written(value, form, printed, typeset):
    cell = Cell.of(value, form)
    assert (cell.text, cell.typeset) == (printed, typeset)


def test_a_frame_and_its_rows_make_the_same_table():
    index = pd.MultiIndex.from_product([["near", "far"], ["a", "b"]], names=["horizon", "model"])
    frame = pd.DataFrame({"bias": [-1.0, 2.0, np.nan, 4.0]}, index)
    rows = [("near", "a", "-1.0"), ("", "b", "2.0"), ("far", "a", "-"), ("", "b", "4.0")]
    made = Table.of_frame(frame, [".1f"])
    assert made == Table.of_rows(["horizon", "model", "bias"], rows, stubs=2)
    assert [row.opens for row in made.rows] == [False, False, True, False]


def test_marks_leave_the_digits_in_line():
    header = ["Model", Column("1Y", numeric=True, marked=True), "Mean"]
    rows = [["a", Cell.of(0.9, ".2f", mark="*"), "1.0"], ["b", Cell.of(-1.1, ".2f"), "-"]]
    made = Table.of_rows(header, rows)
    assert plain.aligned(made).splitlines() == [
        "Model     1Y   Mean",
        "-----  ------  ----",
        "a       0.90*   1.0",
        "b      -1.10      -",
    ]
    assert r"a & 0.90\rlap{$^{*}$} & 1.0 \\" in latex.tabular(made)
    assert r"b & $-$1.10 & -- \\" in latex.tabular(made)


@pytest.mark.parametrize("classes", [False, True])
def test_a_users_text_stays_text_in_html(classes):
    name = "-<b>&*"
    made = Table.of_rows([name, name], [[name, "1"]])
    assert html.table(made, classes=classes).count(">-&lt;b&gt;&amp;*<") == 3


def test_a_summary_keeps_its_tables_through_pickle():
    summary = Text.of(["<i>Heading", table(["", "x"], [["a", "-1"]]), paragraph("word " * 30)])
    copy = pickle.loads(pickle.dumps(summary))
    assert copy == summary
    assert [type(block) for block in copy.blocks] == [str, Table, str]
    assert copy._repr_html_().startswith("<p>&lt;i&gt;Heading</p>\n<table>")
