"""Findings as data, warnings that name their file, and the log."""

import asyncio
import json
import logging
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import eoscribe
from eoscribe.common.findings import warning
from eoscribe.common.reporting import warn
from eoscribe.parallel.threads import run_in_order
from tests.samples import cells, nrt
from tests.support import run


def lose(speed, folder):
    return eoscribe.write(nrt(model_speed=cells(5, odd=speed)), folder, out_of_range="fill", overwrite=True)


def test_each_thread_collects_its_own(tmp_path):
    together = threading.Barrier(3)

    def work(speed):
        with eoscribe.collect_findings() as findings:
            together.wait()
            lose(speed, tmp_path / str(speed))
            together.wait()
        return [finding.value for finding in findings]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(work, [60, 70, 80])) == [[60], [70], [80]]


def test_each_task_collects_its_own(tmp_path):
    async def work(speed):
        with eoscribe.collect_findings() as findings:
            await asyncio.sleep(0)
            lose(speed, tmp_path / str(speed))
            await asyncio.to_thread(lose, speed + 1, tmp_path / str(speed))
        return [finding.value for finding in findings]

    async def both():
        return await asyncio.gather(work(60), work(70))

    assert asyncio.run(both()) == [[60, 61], [70, 71]]


def test_what_our_own_threads_find_is_collected():
    together = threading.Barrier(2)

    def job():
        together.wait()
        warn(warning("precision", threading.current_thread().name, "is coarse."))

    with eoscribe.collect_findings() as findings:
        list(run_in_order([job, job], 2))
    assert "eoscribe" in {finding.location for finding in findings}


def test_after_the_block_warnings_are_pythons_again(tmp_path):
    with eoscribe.collect_findings() as outer:
        with eoscribe.collect_findings() as inner:
            lose(60, tmp_path)
        lose(70, tmp_path)
    with pytest.warns(eoscribe.EoscribeWarning):
        lose(80, tmp_path)
    assert ([finding.value for finding in inner], [finding.value for finding in outer]) == ([60], [70])


def test_the_default_filter_shows_each_granules_warning_with_its_file(tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        paths = [lose(60, tmp_path / name) for name in "aab"]
        for name in "cd":
            with eoscribe.Writer(tmp_path / name, out_of_range="fill") as writer:
                writer.append(nrt(model_speed=cells(5, odd=60)))
    for each, file in zip(caught, [*paths, tmp_path / "c", tmp_path / "d"], strict=True):
        assert str(each.message).startswith("model_speed: ")
        assert str(file) in str(each.message)


def test_to_dict_is_what_validate_prints(tmp_path):
    path = eoscribe.write(nrt(model_speed=cells(5, odd=60)), tmp_path, out_of_range="keep")
    [report] = json.loads(run("validate", path, "--json").stdout)
    as_dicts = [finding.to_dict() for finding in eoscribe.validate(path).findings]
    assert as_dicts == report["findings"] == json.loads(json.dumps(as_dicts, allow_nan=False))
    assert as_dicts[0] | {"message": "", "limit": None} == {
        "severity": "warning",
        "code": "out-of-range",
        "location": "model_speed",
        "message": "",
        "count": 1,
        "index": [2, 7],
        "value": 60,
        "limit": None,
    }


def test_the_log_has_a_line_for_each_file_and_no_handler(tmp_path, caplog):
    caplog.set_level(logging.INFO, "eoscribe")
    path = eoscribe.write(nrt(), tmp_path / "100%s\x1b")
    with eoscribe.Writer(tmp_path) as writer:
        for block in eoscribe.read_blocks(path, 2):
            writer.append(block)
    eoscribe.read(writer.path)
    shown = str(path).replace("\x1b", r"\x1b")
    lines = [f"wrote {shown}", f"read {shown}", f"wrote {writer.path}", f"read {writer.path}"]
    assert caplog.record_tuples == [("eoscribe", logging.INFO, f"{line} (cfosat-nrt)") for line in lines]
    assert logging.getLogger("eoscribe").handlers == []
