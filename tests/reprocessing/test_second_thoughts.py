"""An operator changes a campaign that has run: leaves inputs out, deletes them, or mistypes a parameter."""

import datetime
import json
import os
import re
from functools import partial

import netCDF4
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
    assert f"would retire the former input {bad}" in run(*command, *options, "--prune", "--dry-run").stderr
    assert not reported(out)["ok"]
    assert f"retired the former input {bad}" in run(*command, *options, "--prune").stderr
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
    result = run("reprocess", tmp_path / "in", "-o", out, "--to", "ascat-netcdf", "--join")
    assert re.search(r"still to do: Metop.* orbit \d+: its file stays", result.stderr)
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


@pytest.mark.parametrize("overwrite", [False, True])
def test_adding_or_dropping_join_supersedes_the_other_files(tmp_path, granules, overwrite):
    out = tmp_path / "out"
    converted = partial(eoscribe.reprocess, granules, None, out, to=AscatNetcdf)
    first, second = converted().outputs
    singles = contents(out).keys()
    summary = converted(join=True, overwrite=overwrite)
    assert (summary.outputs, summary.superseded) == ((first,), (second,))
    assert reported(out)["superseded"] == [second.name]
    assert converted(join=True, prune=True).pruned == (second,)
    report = reported(out, "--verify")
    assert (report["ok"], report["done"], report["files"]) == (True, 1, 1)
    assert "--overwrite" in converted(prune=True).failed[0].error
    with netCDF4.Dataset(first) as file:
        assert len(file["lat"]) == 8
    assert converted(overwrite=True).ok
    report = reported(out, "--verify")
    assert (report["ok"], report["done"], contents(out).keys()) == (True, 2, singles)


def test_an_orbit_is_superseded_only_when_all_its_granules_are_done_singly(tmp_path, granules):
    out = tmp_path / "out"
    converted = partial(eoscribe.reprocess, step=None, directory=out, prune=True)
    orbits = converted(granules, to=AscatNetcdf, join=True).outputs
    assert converted(granules[0]).pruned == ()
    assert converted(granules, step=refusing).pruned == ()
    assert converted(granules).pruned == orbits
    assert reported(out)["ok"]


def test_a_granule_keeps_its_file_if_its_orbit_fails(tmp_path, granules):
    out = tmp_path / "out"
    (orbit,) = eoscribe.reprocess(granules, None, tmp_path / "trial", to=AscatNetcdf, join=True).outputs
    eoscribe.reprocess(granules, None, out)
    (out / orbit.name).write_text("in the way")
    before = contents(out)
    assert not eoscribe.reprocess(granules, None, out, to=AscatNetcdf, join=True, prune=True).ok
    assert contents(out) == before


@pytest.mark.parametrize("way", ["deleted", "excluded"])
def test_prune_retires_a_withdrawn_input(tmp_path, way):
    paths = archive(tmp_path / "in", 2)
    out = tmp_path / "out"
    eoscribe.reprocess(paths, None, out)
    aside = tmp_path / "aside"
    exclude = [paths[1].name] if way == "excluded" else []
    if way == "deleted":
        paths[1].rename(aside)
    again = partial(eoscribe.reprocess, tmp_path / "in", steps.faster, out)
    assert again(exclude=exclude, prune=True).retired == ()
    (out / paths[1].name).unlink()
    again(exclude=exclude)
    assert reported(out)["absent"] == [paths[1].name]
    assert again(exclude=exclude, prune=True).retired == (str(paths[1]),)
    report = reported(out)
    assert (report["ok"], report["done"], report["is_mixed"]) == (True, 1, False)
    assert "withdrawn" in report["retired"][0]["error"]
    if way == "deleted":
        aside.rename(paths[1])
    assert statuses(again()) == ["skipped", "done"]


def test_a_run_on_other_inputs_does_not_hide_a_lost_file(tmp_path):
    paths = archive(tmp_path / "in", 2)
    out = tmp_path / "out"
    eoscribe.reprocess(paths, None, out).outputs[1].unlink()
    eoscribe.reprocess(paths[0], None, out, prune=True)
    assert reported(out)["absent"] == [paths[1].name]


def test_a_moved_archive_counts_once(tmp_path):
    archive(tmp_path / "a", 2)
    out = tmp_path / "out"
    eoscribe.reprocess(tmp_path / "a", None, out)
    moved = (tmp_path / "a").rename(tmp_path / "b")
    for step in (None, steps.faster):
        assert eoscribe.reprocess(moved, step, out, prune=True).retired == ()
        report = reported(out)
        assert (report["ok"], report["done"], len(report["steps"])) == (True, 2, 1)
    assert len(eoscribe.reprocess(moved, nothing, out, prune=True).pruned) == 2
    assert reported(out)["ok"]


def test_an_input_that_comes_back_owns_its_file_again(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    paths = [*archive(tmp_path / "a", 1), *archive(tmp_path / "b", 1)]
    out = tmp_path / "out"
    eoscribe.reprocess(paths[0], None, out)
    assert "--overwrite" in eoscribe.reprocess(paths[1], None, out).failed[0].error
    assert "--exclude" in eoscribe.reprocess(paths, None, out).failed[0].error
    eoscribe.reprocess(paths[1], None, out, overwrite=True)
    assert statuses(eoscribe.reprocess(paths[0], None, out)) == ["skipped"]
    assert eoscribe.reprocess(paths[1], nothing, out, prune=True).pruned == ()


@pytest.mark.parametrize("join", [False, True])
def test_a_report_fails_wherever_a_run_was_cut_short(tmp_path, granules, join):
    out = tmp_path / "out"
    converted = partial(eoscribe.reprocess, step=None, directory=out, to=AscatNetcdf, join=join)
    converted(granules)
    assert reported(out)["is_finished"]
    lines = (out / JOURNAL).read_text().splitlines(keepends=True)
    for count in range(1, len(lines)):
        (out / JOURNAL).write_text("".join(lines[:count]))
        assert not reported(out)["is_finished"]
    assert converted(granules).ok
    assert reported(out)["ok"]


def test_an_interrupted_run_is_unfinished_until_another_ends(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    paths = archive(tmp_path / "in", 3)
    out = tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        eoscribe.reprocess(paths, None, out, progress=interrupt, fail_fast=True)
    eoscribe.reprocess(paths[0], None, out, dry_run=True)
    result = run("report", out)
    assert (result.exit_code, "the last run did not finish" in result.stdout) == (1, True)
    assert statuses(eoscribe.reprocess(paths[0], None, out)) == ["skipped"]
    assert reported(out)["ok"]


def test_pieces_that_need_no_conversion_are_not_joined_silently(tmp_path, granules):
    pieces = eoscribe.reprocess(granules, None, tmp_path / "pieces", to=AscatNetcdf).outputs
    for inputs, count in ((pieces, 1), (pieces[:1], 0), (granules, 0)):
        out = tmp_path / "out" / inputs[-1].name.replace(".", "_")
        summary = eoscribe.reprocess(inputs, None, out, to=AscatNetcdf, join=True)
        assert sum("is not joined" in finding.message for finding in summary.outcomes[0].warnings) == count


def test_an_error_names_the_link_that_was_given(tmp_path):
    link = tmp_path / "link.nc"
    link.symlink_to(archive(tmp_path / "in", 1, corrupt=0)[0])
    assert f"error: {link}: " in run("reprocess", link, "-o", tmp_path / "out").stderr
