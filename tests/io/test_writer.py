import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.contents.variables import StoredVariable
from tests.processes import in_process
from tests.samples import ascat, ascat_header, cells, nrt
from tests.support import ROOT, quietly, said, stored

FIRST, SECOND, THIRD = (f"2021-07-05T00:06:{second:02}" for second in (0, 20, 40))


def written(folder, *blocks, **options):
    with eoscribe.Writer(folder, **options) as writer:
        for block in blocks:
            writer.append(block)
        assert writer.path is None
    return writer.path


def test_the_header_and_the_name_cover_all_blocks(tmp_path):
    path = written(tmp_path, nrt(FIRST), nrt(SECOND))
    assert path.name == "CFO_OPER_SCA_NRT____F_20210705T000600_20210705T000636.nc"
    with netCDF4.Dataset(path) as dataset:
        assert dataset["wind_speed_selection"].shape == (10, 42)


@pytest.mark.parametrize("sizes", [(3, 3, 3, 3), (3, 3, 1, 3, 3), (1, 2, 2, 2, 5, 1), (2, 2, 2, 2, 2, 2, 1)])
def test_blocks_of_any_sizes_give_the_file_of_the_whole(tmp_path, sizes, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    whole = eoscribe.synthesize("cfosat-nrt", rows=sum(sizes))
    ends = np.cumsum(sizes)
    blocks = [eoscribe.cut(whole, slice(end - size, end)) for size, end in zip(sizes, ends, strict=True)]
    assert written(tmp_path / "blocks", *blocks).read_bytes() == eoscribe.write(whole, tmp_path).read_bytes()


@pytest.mark.filterwarnings("error")
def test_a_warning_about_the_whole_that_is_raised_leaves_no_file(tmp_path):
    block = ascat()
    block.extras.attributes["time_coverage_start"] = "2030-01-01T00:00:00"
    with pytest.raises(eoscribe.EoscribeWarning, match=r"time_coverage_start.*ovw\.l2\.nc"):
        written(tmp_path, block)
    assert list(tmp_path.iterdir()) == []


def test_the_caller_may_reuse_its_buffers(tmp_path):
    speeds = cells(5)
    with eoscribe.Writer(tmp_path) as writer:
        writer.append(ascat(FIRST, wind_speed=speeds))
        speeds[:] = 9
        writer.append(ascat(SECOND, wind_speed=speeds))
        speeds[:] = 400
    assert stored(writer.path, "wind_speed")[:, 0].tolist() == [500] * 5 + [900] * 5


def test_a_bad_value_is_refused_at_once_by_its_row_in_the_file(tmp_path):
    with eoscribe.Writer(tmp_path) as writer:
        writer.append(ascat(FIRST))
        with pytest.raises(eoscribe.ProductError, match=r"wind_speed: .* \[7, 7\] is 400"):
            writer.append(ascat(SECOND, wind_speed=cells(5, odd=400)))
        writer.append(ascat(THIRD))
    assert stored(writer.path, "wind_speed").tolist() == cells(750).tolist() * 2


def test_the_options_are_those_of_write(tmp_path):
    blocks = ascat(FIRST), ascat(SECOND, wind_speed=cells(5, odd=400))
    path, [finding] = said(written, tmp_path, *blocks, out_of_range="fill")
    assert (finding.location, stored(path, "wind_speed")[7, 7]) == ("wind_speed", -32767)
    with pytest.raises(eoscribe.OutputExistsError):
        written(tmp_path, ascat(FIRST))
    assert written(tmp_path, ascat(FIRST), overwrite=True) == path
    assert list(tmp_path.iterdir()) == [path]


def test_a_strict_writer_checks_the_whole(tmp_path):
    orbit = eoscribe.synthesize("ascat-netcdf", rows=20)
    first, second = eoscribe.cut(orbit, slice(10)), eoscribe.cut(orbit, slice(10, None))
    assert eoscribe.validate(written(tmp_path / "sound", first, second, strict=True)).findings == ()
    second.lat = -second.lat - 30
    with pytest.raises(eoscribe.ProductError) as raised:
        written(tmp_path / "odd", first, second, strict=True)
    assert "implausible" in {finding.code for finding in raised.value.findings}
    assert list((tmp_path / "odd").iterdir()) == []


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (nrt(SECOND), "cfosat-nrt is not ascat-netcdf"),
        (ascat(SECOND, width=82), "NUMCELLS: is 42 in one product and 82"),
        (ascat(SECOND, header=ascat_header(satellite="Metop-C")), "header.satellite"),
    ],
)
def test_a_block_that_does_not_fit(tmp_path, other, words):
    with pytest.raises(eoscribe.ProductError, match=words):
        written(tmp_path, ascat(FIRST), other)
    assert list(tmp_path.iterdir()) == []


def test_a_block_out_of_order_gets_a_warning(tmp_path):
    _, findings = said(written, tmp_path, ascat(SECOND), ascat(FIRST))
    assert "time-order" in {finding.code for finding in findings}


def test_a_header_value_that_is_lost_is_told_once(tmp_path):
    later = (ascat(start, header=ascat_header(orbit_number=7)) for start in (SECOND, THIRD))
    _, findings = said(written, tmp_path, ascat(FIRST), *later)
    assert [finding.location for finding in findings] == ["header.orbit_number"]


def test_unknown_variables_grow_too(tmp_path):
    blocks = ascat(FIRST), ascat(SECOND)
    for number, block in enumerate(blocks):
        block.extras.variables["sst"] = StoredVariable(("NUMCELLS", "NUMROWS"), cells(number, "i2").T)
    assert stored(written(tmp_path, *blocks), "sst")[3].tolist() == [0] * 5 + [1] * 5


def test_after_an_exception_there_is_no_file(tmp_path):
    with pytest.raises(ZeroDivisionError), eoscribe.Writer(tmp_path) as writer:
        writer.append(ascat())
        raise ZeroDivisionError
    assert (writer.path, list(tmp_path.iterdir())) == (None, [])


def killed_while_appending(folder):
    with eoscribe.Writer(folder) as writer:
        writer.append(ascat())
        os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_after_a_kill_there_is_no_file(tmp_path):
    assert in_process(killed_while_appending, tmp_path, cwd=ROOT) == (-signal.SIGKILL, "")
    assert list(tmp_path.iterdir()) == []


def test_misuse(tmp_path):
    with pytest.raises(eoscribe.UsageError, match="inside `with"):
        eoscribe.Writer(tmp_path).append(ascat())
    with pytest.raises(eoscribe.UsageError, match="no block"):
        written(tmp_path)
    with pytest.raises(eoscribe.UsageError, match="fixes the number of rows"):
        written(tmp_path, eoscribe.synthesize("asps-uwi"))
    with pytest.raises(eoscribe.UsageError):
        written(tmp_path, np.zeros(3))
    with eoscribe.Writer(tmp_path) as writer:
        writer.append(ascat())
    with pytest.raises(eoscribe.UsageError, match="makes one file"), writer:
        pass


def test_threads_add_their_blocks_whole(tmp_path):
    winds = eoscribe.synthesize("cfosat-nrt", rows=60)
    blocks = [eoscribe.cut(winds, slice(start, start + 3)) for start in range(0, 60, 3)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with quietly(), eoscribe.Writer(tmp_path) as writer, ThreadPoolExecutor(4) as pool:
            list(pool.map(writer.append, blocks))
    finally:
        sys.setswitchinterval(interval)
    order = np.argsort(eoscribe.read(writer.path).row_time)
    assert (
        stored(writer.path, "wvc_lat")[order].tolist() == stored(written(tmp_path / "one", winds), "wvc_lat").tolist()
    )


def fork_between_blocks(child_appends):
    child = None
    try:
        with eoscribe.Writer("out") as writer:
            writer.append(ascat(FIRST, wind_speed=1))
            child = os.fork()
            if child:
                os.waitpid(child, 0)
                print(list(Path("out").iterdir()), flush=True)
            if child or child_appends:
                writer.append(ascat(SECOND, wind_speed=2))
    except eoscribe.UsageError as refusal:
        print(refusal, flush=True)
    if child == 0:
        os._exit(0)
    print(stored(writer.path, "wind_speed")[:, 0].tolist())


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
@pytest.mark.parametrize("child_appends", [False, True])
def test_a_forked_child_leaves_the_file_to_its_parent(tmp_path, child_appends):
    status, output = in_process(fork_between_blocks, child_appends, cwd=tmp_path)
    assert (status, output.splitlines()[-2:]) == (0, ["[]", str([100] * 5 + [200] * 5)])
    assert ("not to a forked one" in output) == child_appends


def test_the_directory_is_the_one_meant_when_the_writer_was_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert written("out", ascat()).parent == Path("out")
    with eoscribe.Writer("out", overwrite=True) as writer:
        writer.append(ascat())
        monkeypatch.chdir("out")
    assert writer.path.parent == tmp_path / "out"
