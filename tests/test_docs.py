"""The manual's examples run and print what it shows, and it names everything public."""

import re

import pytest
import refresh
from conftest import ROOT

import dtsm

pytestmark = pytest.mark.fits

NUMBER = re.compile(r"-?\d[\d,]*(?:\.(\d+))?(?:e-\d+)?")
DATE = re.compile(r"\d{4}-\d\d(?:-\d\d)?")


def words(text):
    return NUMBER.sub("0", re.sub(r"[*†]|--+", "", text)).replace("\\", "/").split()


@pytest.mark.parametrize(
    "page",
    [each for each in refresh.PAGES if refresh.BLOCK.search(each.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    """Another processor ends a search elsewhere, so numbers but counts and dates may be 5% off."""
    monkeypatch.chdir(tmp_path)
    shown = page.read_text("utf-8")
    fresh = refresh.with_output(shown)
    assert words(fresh) == words(shown), "Run `make refresh`."
    assert DATE.findall(fresh) == DATE.findall(shown)
    for new, old in zip(NUMBER.finditer(fresh), NUMBER.finditer(shown), strict=True):
        ours, theirs = (float(each[0].replace(",", "")) for each in (new, old))
        count = old[0].lstrip("-").isdigit() and abs(theirs) < 1000
        digit = 10.0 ** -len(old[1] or "")
        assert abs(ours - theirs) <= (0 if count else 0.05 * abs(theirs) + 2 * digit)
    assert all(image.exists() for image in refresh.figures(page))


@pytest.mark.parametrize("page", refresh.PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [each for each in targets if not (page.parent / each).exists()] == []


def test_every_public_name_is_listed_and_in_the_reference():
    listed = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    pages = "".join(each.read_text("utf-8") for each in ROOT.glob("docs/reference/*.rst"))
    names = {*dtsm.__all__, *dtsm.components.__all__, *dtsm.kalman.__all__}
    assert names - listed == set()
    documented = set(re.findall(r":: dtsm\.(?:\w+\.)?(\w+)(?:\(\))?$", pages, re.M))
    assert names - documented == {"components", "kalman"}
