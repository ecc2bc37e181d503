"""`describe --markdown` and `describe --against`."""

import json
import re
from enum import IntEnum
from xml.etree import ElementTree

import attrs
import markdown
import pytest
from markdown_it import MarkdownIt

from eoscribe import declare as d
from scripts.generate import MARKER
from tests.support import ROOT, every_product, run

ROW = d.Dimension("row", time="time")
CELL = d.Dimension("cell", (2, 3))
KELVIN = d.Real("i2", scale=0.01, valid=(200, 320), fill=-32768, units="K")
NAME = d.FileName("a.nc")
RENDERERS = {
    "commonmark": MarkdownIt("commonmark").enable(["table", "strikethrough"]).render,
    "mkdocs": lambda text: markdown.markdown(text, extensions=["tables", "attr_list", "fenced_code"]),
}


def seconds(origin="2000-01-01", step="seconds"):
    return d.variable(ROW, d.Epoch(origin, d.Real("f8", units=f"{step} since {origin}")), "time")


def sst(dimensions=ROW, long_name="temperature", codec=None, **options):
    return d.variable(dimensions, attrs.evolve(KELVIN, **codec or {}), long_name, **{"standard_name": "sst"} | options)


def flags(kind=d.FlagWord, **members):
    return d.variable(ROW, d.Whole("i2", enum=kind("Table", members)), "flags")


def beams(size):
    return d.variable(d.Dimension("beam", size), KELVIN, "beams")


def class_of(base, lines, **more):
    lines = {name: line for name, line in lines.items() if line is not None}
    annotations = {name: object for name, line in lines.items() if hasattr(line, "metadata")}
    return type(base.__name__, (base,), lines | {"__annotations__": annotations | more})


def declare(id, *, kind="NETCDF4", filename=NAME, items=None, doc="A product.", identity=None, **changes):
    usual_items = {
        "orbit": d.item(d.Whole("i4"), "Orbit"),
        "node": d.item(d.Choice(("up", "down")), "Node"),
        "version": d.constant("1"),
        "start": d.derived(d.TimeText("%Y%m%d"), "Start", d.first_time),
    }
    usual = {
        "time": seconds(),
        "sst": sst(),
        "extra": sst(default=None),
        "quality": flags(CLOUD=1, ICE=2),
        "surface": flags(IntEnum, SEA=0, LAKE=1),
        "beams": beams((2, 3)),
        "__doc__": doc,
    }
    body = class_of(d.Product, usual | changes, header=d.declared(class_of(d.Header, usual_items | (items or {}))))
    d.product(id=id, container=d.NetCDF(kind), filename=filename, identity=identity)(body)


@every_product
def test_a_product_page_is_part_of_the_format_document(layout):
    page = (ROOT / "docs" / "products" / f"{layout.id}.md").read_text(encoding="utf-8")
    document = run("describe", layout.id, "--markdown").stdout
    assert page.partition(MARKER)[2] in document
    assert document.startswith(f"# {layout.id}\n\n")


def test_the_document_has_what_a_reader_needs():
    name = d.FileName("a_{orbit}.nc", orbit=d.number_part(5, lambda each: each.header.orbit))
    declare("new", doc="Temperatures.\n\n    From a `radiometer`,\n    by day.\n    ", filename=name)
    lines = run("describe", "new", "--markdown").stdout.splitlines()
    assert lines[:7] == ["# new", "", "Temperatures.", "", "From a `radiometer`, by day.", "", "## Reference"]
    assert {
        "| `sst` | required | row | int16 × 0.01 | -32768 | K | 200 to 320 K | temperature |",
        "| `sst` | `standard_name` | text | sst |",
        "| `sst` | `valid_max` | int16 | 32000 |",
        "| global | `orbit` | int32 | from the header |",
        "| global | `version` | text | 1 |",
        "| `orbit` | 0 to 99999 | `[0-9]{5}` |",
    } <= set(lines)
    assert "eoscribe.products" not in "".join(lines)


MARKUP = [
    "<script>alert(1)</script> &amp; <!--",
    "![a](b.png) [c](d) <http://e.example>",
    "a | b \\| c \\",
    "*a* _b_ __c__ ~~d~~ $e$ {: .f }",
    "` <b>a</b> `` <i>b</i> ``` c",
    "# a\n\n| b |\n---\n    c",
    "1. a",
    "- a",
]


@pytest.mark.parametrize("renderer", RENDERERS)
@pytest.mark.parametrize("text", MARKUP)
def test_text_stays_text(text, renderer):
    def rendered(id, words):
        name = d.FileName(words.replace("{", "(").replace("}", ")"))
        items = {"note": d.item(d.Text(), words, default=words, name=words), "fixed": d.constant(words)}
        variable = sst((ROW, d.Dimension(words)), words, {"units": words}, name=words, comment=words)
        declare(id, doc=" ".join(words.split()), filename=name, items=items, sst=variable)
        document = run("describe", id, "--markdown").stdout
        return ElementTree.fromstring(f"<body>{RENDERERS[renderer](document)}</body>")

    def structure(page):
        return [(node.tag, node.attrib) for node in page.iter() if node.tag != "code"]

    page = rendered("odd", text)
    assert structure(page) == structure(rendered("plain", "words"))
    shown = ["".join(node.itertext()) for node in page.iter() if node.tag in ("td", "p")]
    # The docstring, the units, the long name, the default and the meaning, and four attributes.
    assert shown.count(" ".join(text.split())) >= 9


def test_control_characters_do_not_reach_the_terminal():
    declare("odd", sst=sst(long_name="a\x1b[2Jb\udcff"))
    declare("plain")
    for arguments in (["--markdown"], ["--against", "plain"]):
        assert re.search(r"a\\+x1b", run("describe", "odd", *arguments).stdout)


BREAKING = {
    "removed": ("sst", lambda: {"sst": None}),
    "renamed": ("sst", lambda: {"sst": sst(name="temperature")}),
    "moved to a group": ("sst", lambda: {"sst": sst(group="data")}),
    "optional": ("sst", lambda: {"sst": sst(default=None)}),
    "dimensions": ("sst", lambda: {"sst": sst((ROW, CELL))}),
    "type": ("sst", lambda: {"sst": sst(codec={"dtype": "i4"})}),
    "scale": ("sst", lambda: {"sst": sst(codec={"scale": 0.02})}),
    "offset": ("sst", lambda: {"sst": sst(codec={"offset": 100})}),
    "fill": ("sst", lambda: {"sst": sst(codec={"fill": -1})}),
    "missing value": ("sst", lambda: {"sst": sst(missing_value=-2)}),
    "units": ("sst", lambda: {"sst": sst(codec={"units": "degC"})}),
    "wider": ("sst", lambda: {"sst": sst(codec={"valid": (100, 320)})}),
    "unbounded": ("sst", lambda: {"sst": sst(codec={"valid": (200, None)})}),
    "standard name": ("sst", lambda: {"sst": sst(standard_name="air_temperature")}),
    "slope": ("sst", lambda: {"sst": sst(Slope=2.0)}),
    "epoch": ("time", lambda: {"time": seconds("1970-01-01")}),
    "step": ("time", lambda: {"time": seconds(step="days")}),
    "flag moved": ("quality", lambda: {"quality": flags(CLOUD=1, ICE=4)}),
    "flag removed": ("quality", lambda: {"quality": flags(CLOUD=1)}),
    "code added": ("surface", lambda: {"surface": flags(IntEnum, SEA=0, LAKE=1, LAND=2)}),
    "more sizes": ("dimension beam", lambda: {"beams": beams(range(2, 10**9))}),
    "any size": ("dimension beam", lambda: {"beams": beams(None)}),
    "container": ("the file", lambda: {"kind": "NETCDF3_CLASSIC"}),
    "item removed": (":orbit", lambda: {"items": {"orbit": None}}),
    "item type": (":orbit", lambda: {"items": {"orbit": d.item(d.Text(), "Orbit")}}),
    "choice added": (":node", lambda: {"items": {"node": d.item(d.Choice(("up", "down", "both")), "Node")}}),
    "time format": (":start", lambda: {"items": {"start": d.derived(d.TimeText("%Y%d%m"), "Start", d.first_time)}}),
}
COMPATIBLE = {
    "added": ("wind", lambda: {"wind": sst()}),
    "optional removed": ("extra", lambda: {"extra": None}),
    "now always there": ("extra", lambda: {"extra": sst()}),
    "field renamed": ("sst", lambda: {"sst": None, "temperature": sst(name="sst")}),
    "long name": ("sst", lambda: {"sst": sst(long_name="warmth")}),
    "comment": ("sst", lambda: {"sst": sst(comment="By day")}),
    "spelling": ("sst", lambda: {"sst": sst(codec={"units": "kelvin"})}),
    "narrower": ("sst", lambda: {"sst": sst(codec={"valid": (250, 310)})}),
    "flag added": ("quality", lambda: {"quality": flags(CLOUD=1, ICE=2, RAIN=4)}),
    "fewer sizes": ("dimension beam", lambda: {"beams": beams(2)}),
    "item added": (":cycle", lambda: {"items": {"cycle": d.item(d.Whole("i4"), "Cycle")}}),
    "constant": (":version", lambda: {"items": {"version": d.constant("2")}}),
    "name": ("the file", lambda: {"filename": d.FileName("b.nc")}),
}


def compared(old="old", new="new"):
    result = run("describe", new, "--against", old, "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["id"], report["against"]) == (int(report["breaking"]), new, old)
    return result.exit_code, report["changes"]


@pytest.mark.parametrize("case", BREAKING)
def test_a_breaking_change(case):
    location, changes = BREAKING[case]
    declare("old")
    declare("new", **changes())
    status, listed = compared()
    assert (status, {change["location"] for change in listed if change["breaking"]}) == (1, {location})


@pytest.mark.parametrize("case", COMPATIBLE)
def test_a_compatible_change(case):
    location, changes = COMPATIBLE[case]
    declare("old")
    declare("new", **changes())
    status, listed = compared()
    assert (status, {change["location"] for change in listed}) == (0, {location})


def test_a_name_matters_if_a_field_is_read_from_it():
    for id, digits in (("old", 3), ("new", 5)):
        name = d.FileName("a_{cycle}.nc", cycle=d.number_part(digits, lambda each: each.header.cycle))
        declare(id, filename=name, items={"cycle": d.implied(d.Whole("i4"), "Cycle")})
    assert [change["location"] for change in compared()[1] if change["breaking"]] == ["header.cycle"]


def test_another_identity_breaks():
    declare("old", identity={"version": ("1", "2")})
    declare("new", identity={"version": "2"})
    assert (compared()[0], compared("new", "old")[0]) == (0, 1)


def test_an_addition_to_binary_records_breaks():
    added = [change for change in compared("asps-uwi", "asps-l20")[1] if change["message"] == "is added"]
    assert {change["breaking"] for change in added if change["location"].startswith(":")} == {True}


@every_product
def test_a_format_equals_itself_and_no_other(layout):
    assert compared(layout.id, layout.id) == (0, [])
    assert compared("scoop-wtc" if layout.id != "scoop-wtc" else "cfosat-nrt", layout.id)[0] == 1


def test_the_report_has_the_breaking_changes_first():
    declare("old")
    declare("new", sst=sst(long_name="warmth", codec={"scale": 0.02}))
    assert run("describe", "new", "--against", "old").stdout.splitlines() == [
        "breaking    sst  scale: was 0.01, is now 0.02",
        'compatible  sst  long_name: was "temperature", is now "warmth"',
        "new against old: 2 changes, 1 breaking",
    ]


@pytest.mark.parametrize(
    "arguments", [["--against", "nothing"], ["--markdown", "--json"], ["--markdown", "--against", "cfosat-l2a"]]
)
def test_bad_usage(arguments):
    result = run("describe", "cfosat-nrt", *arguments)
    assert (result.exit_code, result.stdout, result.stderr[:6]) == (2, "", "error:")
