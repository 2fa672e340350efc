"""The files of the built book."""

import json
import re
from functools import cache
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup

from hbvlab.drawing.labels import symbol


@cache
def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def test_a_page_is_under_one_and_a_half_megabytes(site, document):
    assert (site / f"{document}.html").stat().st_size < 1_500_000


def test_no_link_is_broken(site, document):
    path = site / f"{document}.html"
    broken = []
    for element in parsed(path).select("[href], [src], [data-frames-src]"):
        address = element.get("href") or element.get("src") or element.get("data-frames-src", "")
        link = urlsplit(address)
        if link.scheme:
            continue
        target = (path.parent / unquote(link.path)).resolve() if link.path else path
        if not target.is_file() or (
            link.fragment and not parsed(target).find(id=unquote(link.fragment))
        ):
            broken.append(address)
    assert broken == []


def test_no_markup_shows_as_text(site, document):
    article = BeautifulSoup(str(parsed(site / f"{document}.html").article), "html.parser")
    for element in article.select(
        "pre, code, .sig, .field-list strong, script, style, .math, .cell_output"
    ):
        element.extract()
    assert not re.findall(r".{0,30}(?:\$|\\[a-z]{3,}|\*\*|`|:::|\{\{).{0,30}", article.get_text())


def test_every_image_is_described(site, document):
    for image in parsed(site / f"{document}.html").select("article img"):
        # Sphinx fills in the file's name where there is no description.
        assert len(image.get("alt", "").split()) >= 3, image["src"]


def test_no_path_of_the_build_machine_is_published(site, document, repository):
    assert f"{repository}/" not in (site / f"{document}.html").read_text("utf-8")


def test_no_assignment_is_published(site, repository):
    assignments = {path.stem for path in repository.glob("assignments/source/*/*.ipynb")}
    assert assignments
    for file in filter(lambda path: path.is_file(), site.rglob("*")):
        assert file.stem not in assignments
        assert b'"nbgrader": {' not in file.read_bytes(), file


def sliders(element):
    """The label and the stops of each slider."""
    for slider in element.select(".hbv-explorer input[type=range]"):
        yield slider["aria-label"], [float(text) for text in json.loads(slider["data-texts"])]


def values_beside(cell):
    """Each `name = number` in the prose around a cell, as far as the next cell or heading."""
    for neighbours in (cell.find_previous_siblings(), cell.find_next_siblings()):
        for element in neighbours:
            if element.name not in ("p", "ul", "ol", "blockquote"):
                break
            for maths in element.select("span.math"):
                found = re.fullmatch(r"\\\(\\?([\w{}]+) *= *(-?[\d.]+)\\\)", maths.get_text())
                if found:
                    yield symbol(re.sub("[{}]", "", found[1])), float(found[2])


def test_a_continuous_slider_has_seven_stops(site, document):
    for label, stops in sliders(parsed(site / f"{document}.html")):
        assert len(stops) >= 7 or set(stops) == {stops[0] + k for k in range(len(stops))}, label


def test_values_named_beside_an_explorer_are_stops_of_its_sliders(site, document):
    missing = [
        f"{name} = {value}: add it to the slider's include=[...]"
        for cell in parsed(site / f"{document}.html").select("div.cell:has(.hbv-explorer)")
        for name, value in values_beside(cell)
        for label, stops in sliders(cell)
        if name in label.replace("order of the derivative", "α").split()
        and stops[0] <= value <= stops[-1]
        and float(f"{value:.4g}") not in stops
    ]
    assert missing == []


def test_the_address_of_a_page_that_was_split_leads_to_its_parts(site):
    links = re.findall(r'href="(.*?)"', (site / "book" / "decisions.html").read_text("utf-8"))
    assert len(links) == 3
    assert all((site / "book" / link).exists() for link in links)
