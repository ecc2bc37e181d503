"""An operator changes a campaign that has run: leaves inputs out, deletes them, or mistypes a parameter."""

import datetime
import json
import os
from functools import partial

import pytest

import eoscribe
from eoscribe.cli.parameters import parameters_of
from eoscribe.products import AscatNetcdf
from eoscribe.synthetic import synthesize_series
from tests.reprocessing import steps
from tests.reprocessing.archives import JOURNAL, archive
from tests.reprocessing.test_deliveries import contents, lines_of, reported, statuses
from tests.support import run


def nothing(product):
    return []


def refusing(product):
    raise ValueError("no")


@pytest.fixture
def granules(tmp_path):
    return [eoscribe.write(each, tmp_path / "in") for each in synthesize_series("ascat-bufr", 2, rows=4)]


@pytest.mark.parametrize("way", ["deleted", "excluded"])
def test_prune_retires_the_failure_of_a_former_input(tmp_path, way):
    bad = archive(tmp_path / "in", 2, corrupt=1)[1]
    out = tmp_path / "out"
    command = ["reprocess", tmp_path / "in", "-o", out]
    assert run(*command, "--prune").exit_code == 1
    content = bad.read_bytes()
    options = ["--exclude", bad.name] if way == "excluded" else []
    if way == "deleted":
        bad.unlink()
    assert run(*command, *options).exit_code == 0
    assert f"would retire the failure of {bad}" in run(*command, *options, "--prune", "--dry-run").stderr
    assert not reported(out)["ok"]
    assert f"retired the failure of {bad}" in run(*command, *options, "--prune").stderr
    assert "retired" not in run(*command, *options, "--prune").stderr.replace(str(tmp_path), "")
    report = reported(out)
    assert (report["ok"], report["done"], report["retired"][0]["input"]) == (True, 1, str(bad))
    assert f"retired      {bad}: " in run("report", out).stdout
    bad.write_bytes(content)
    assert run(*command, "--prune").exit_code == 1
    assert (reported(out)["ok"], reported(out)["retired"]) == (False, [])


def test_a_run_on_another_folder_retires_nothing(tmp_path):
    archive(tmp_path / "a", 1, corrupt=0)
    archive(tmp_path / "b", 1)
    eoscribe.reprocess(tmp_path / "a", None, tmp_path / "out")
    assert eoscribe.reprocess(tmp_path / "b", None, tmp_path / "out", prune=True).retired == ()


def test_the_last_copy_of_a_retired_input_stays(tmp_path):
    paths = archive(tmp_path / "in", 2)
    out = tmp_path / "out"
    eoscribe.reprocess(paths, None, out)
    eoscribe.reprocess(paths[0], refusing, out)
    paths[0].unlink()
    before = contents(out)
    assert eoscribe.reprocess(tmp_path / "in", None, out, prune=True).retired == (str(paths[0]),)
    eoscribe.reprocess(tmp_path / "in", None, out, prune=True)
    assert contents(out) == before
    assert reported(out)["superseded"] == [paths[0].name]


@pytest.mark.parametrize("index", [0, 1])
def test_an_orbit_keeps_the_rows_of_a_granule_that_now_fails(tmp_path, granules, index):
    out = tmp_path / "out"
    joined = partial(eoscribe.reprocess, tmp_path / "in", None, out, to=AscatNetcdf, join=True, prune=True)
    joined()
    before = contents(out)
    os.truncate(granules[index], 100)
    for _ in range(2):
        assert sorted(statuses(joined())) == ["failed", "planned"]
        assert contents(out) == before
    assert joined(exclude=granules[index].name).retired == (f"survey of {granules[index]}",)
    assert contents(out) != before
    assert reported(out)["ok"]


def test_an_orbit_that_no_granule_gives_is_superseded(tmp_path, granules):
    out = tmp_path / "out"
    joined = partial(eoscribe.reprocess, granules, directory=out, to=AscatNetcdf, join=True)
    orbits = joined(None).outputs
    assert joined(refusing, prune=True).pruned == ()
    assert joined(nothing, dry_run=True).superseded == orbits
    assert joined(nothing).superseded == orbits
    assert not reported(out)["ok"]
    assert joined(nothing, prune=True).pruned == orbits
    assert reported(out)["ok"]
    assert joined(None).outputs == orbits


def test_a_failed_orbit_is_retired_with_its_last_granule(tmp_path, granules):
    out = tmp_path / "out"
    joined = partial(eoscribe.reprocess, step=None, directory=out, to=AscatNetcdf, join=True, prune=True)
    (orbit,) = eoscribe.reprocess(granules, None, tmp_path / "trial", to=AscatNetcdf, join=True).outputs
    out.mkdir()
    (out / orbit.name).write_text("in the way")
    assert not joined(granules).ok
    granules[0].unlink()
    assert joined(tmp_path / "absent").retired == ()
    granules[1].unlink()
    assert any("orbit" in name.rpartition("/")[2] for name in joined(tmp_path / "absent").retired)


def test_damaged_values_in_the_journal_stop_neither_a_run_nor_its_report(tmp_path):
    paths = archive(tmp_path / "in", 1)
    out = tmp_path / "out"
    eoscribe.reprocess(paths, None, out)
    first, line = lines_of(out)
    without_files = line | {"input": "/a\0", "outputs": [], "error": "no", "eoscribe": 5}
    line["outputs"][0]["name"] = "a\0.nc"
    (out / JOURNAL).write_text("".join(f"{json.dumps(each)}\n" for each in (first, line, without_files)))
    assert statuses(eoscribe.reprocess(paths, None, out, prune=True)) == ["done"]
    assert "1 done, 1 failed" in run("report", out).stdout


def test_patterns_need_one_listing_and_may_be_names_with_brackets(tmp_path, monkeypatch):
    wanted = archive(tmp_path / "in", 1)
    archive(tmp_path / "in/copy [2]", 1)
    listed = []
    scandir = os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: listed.append(path) or scandir(path))
    plan = eoscribe.reprocess(tmp_path / "in", None, tmp_path / "o", include="*.nc", exclude="copy [2]", dry_run=True)
    assert [outcome.input for outcome in plan.outcomes] == wanted
    assert listed.count(tmp_path / "in") == 1


@pytest.mark.parametrize(
    "text",
    [
        "False",
        "TRUE",
        "0.5 # checked",
        ".5",
        "5.",
        "0,5",
        "1,000.5",
        "\u22120.5",
        "1d-3",
        "[1, 2",
        "[a, b]",
        '{"a": 1}',
        "'a",
        "\u201ca\u201d",
    ],
)
def test_a_parameter_that_is_nearly_toml_is_refused(text):
    with pytest.raises(eoscribe.UsageError, match="not valid in TOML"):
        parameters_of([f"key={text}"])


def test_parameters_that_are_toml_or_text():
    values = {"0.5": 0.5, " false ": False, "[1, 2]": [1, 2], "'0,5'": "0,5", "2021-08-01": datetime.date(2021, 8, 1)}
    values |= {text: text for text in ("3#4", "0100", "1.2.3", "", "[a-z]*", "{year}/x", "1\nother = 2", "it's")}
    for text, value in values.items():
        assert parameters_of([f"key ={text}"]) == {"key": value}


@pytest.mark.parametrize("damaged", ["[" * 100_000, '{"input": "a", "stamp": [1e999, 0]}'], ids=["nested", "endless"])
def test_a_line_that_cannot_be_parsed_is_ignored(tmp_path, damaged):
    paths = archive(tmp_path / "in", 1)
    out = tmp_path / "out"
    eoscribe.reprocess(paths, None, out)
    with (out / JOURNAL).open("a") as journal:
        journal.write(f"{damaged}\n")
    assert statuses(eoscribe.reprocess(paths, None, out)) == ["skipped"]


def test_a_delivery_is_mixed_until_one_step_has_made_every_file(tmp_path):
    paths = archive(tmp_path / "in", 3)
    out = tmp_path / "out"
    eoscribe.reprocess(paths[:2], None, out)
    eoscribe.reprocess(paths[2], nothing, out)
    assert not reported(out)["is_mixed"]
    eoscribe.reprocess(paths[0], steps.faster, out)
    assert reported(out)["is_mixed"]
    assert "not all from one step" in run("report", out).stdout
    eoscribe.reprocess(paths, steps.faster, out)
    assert not reported(out)["is_mixed"]


def test_an_allow_that_came_later_does_not_make_a_delivery_mixed(tmp_path):
    paths = archive(tmp_path / "in", 2)
    out = tmp_path / "out"
    allow = {"strict": True, "allow": ["no-data"]}
    assert eoscribe.reprocess(paths[0], None, out, strict=True).ok
    assert statuses(eoscribe.reprocess(paths, None, out, **allow)) == ["skipped", "done"]
    report = reported(out)
    assert (len(report["steps"]), report["is_mixed"]) == (2, False)
    assert eoscribe.reprocess(paths[1], steps.faster, out, **allow).ok
    assert reported(out)["is_mixed"]
