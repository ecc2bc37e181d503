"""`strict` with `allow`, and what a refusal says."""

import ast
import json
import re
import shlex

import numpy as np
import pytest

import eoscribe
from eoscribe.products import AscatNetcdf, AscatQuality, CfosatNrt
from tests.support import REAL_ASCAT, needs_real, run, stored


def all_land():
    winds = eoscribe.synthesize(AscatNetcdf, rows=30)
    winds.wind_speed = winds.wind_dir = winds.bs_distance = np.nan
    winds.wvc_quality_flag = int(AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND)
    return winds


def strictly_in_blocks(product, folder, **options):
    with eoscribe.Writer(folder, **options) as writer:
        for rows in (slice(10), slice(10, None)):
            writer.append(eoscribe.cut(product, rows))
    return writer.path


MISTAKES = {
    "too fast": lambda p: p.model_speed.__setitem__((3, 3), 400),
    "a new far distance": lambda p: p.bs_distance.__setitem__((3, 3), 77.77),
    "a stray position": lambda p: p.lat.__setitem__((13, 3), p.lat[13, 3] + 3),
    "radians": lambda p: setattr(p, "model_dir", np.radians(p.model_dir)),
    "an earlier time": lambda p: p.time.__setitem__(15, p.time[12]),
}


@pytest.mark.parametrize("write", [eoscribe.write, strictly_in_blocks])
@pytest.mark.parametrize(
    ("make", "allow"),
    [
        (all_land, "no-data"),
        pytest.param(lambda: eoscribe.read(REAL_ASCAT), "out-of-range:bs_distance", marks=needs_real),
    ],
)
def test_one_allow_is_enough_and_hides_no_other_mistake(tmp_path, write, make, allow):
    with pytest.raises(eoscribe.ProductError, match=re.escape(f'allow=["{allow}')):
        write(make(), tmp_path, strict=True)
    path = write(make(), tmp_path / "sound", strict=True, allow=[allow])
    assert eoscribe.validate(path).warnings
    assert eoscribe.validate(path, allow=[allow]).findings == ()
    assert [run("validate", path, "--strict", *more).exit_code for more in ([], ["--allow", allow])] == [1, 0]
    for mistake in MISTAKES.values():
        mistake(product := make())
        with pytest.raises(eoscribe.ProductError):
            write(product, tmp_path / "odd", strict=True, allow=[allow])
    assert not list(tmp_path.glob("odd/*"))


def test_the_advice_of_each_refusal_works_and_claims_nothing(tmp_path):
    winds = eoscribe.synthesize(CfosatNrt, rows=10)
    winds.wvc_se[0, 0] = 2
    for options in ({}, {"out_of_range": "fill"}):
        with pytest.raises(eoscribe.ProductError) as raised:
            eoscribe.write(winds, tmp_path, strict=True, **options)
        assert not re.search("Stored|Kept", str(raised.value))
        allow = ast.literal_eval(re.search(r"allow=(\[.*?\])", str(raised.value))[1])
        path = eoscribe.write(winds, tmp_path, strict=True, out_of_range="fill", allow=allow, overwrite=True)
        assert stored(path, "wvc_se")[0, 0] == -32768


def test_the_commands_advice_works_as_it_is_typed(tmp_path):
    path = eoscribe.write(eoscribe.synthesize(CfosatNrt, rows=10), tmp_path)
    odd = eoscribe.read(path)
    odd.model_speed[0, 0] = 60
    eoscribe.write(odd, tmp_path, out_of_range="keep", overwrite=True)
    for command in ("convert", "reprocess"):
        arguments = command, path, "-o", tmp_path / command, "--strict"
        refused = run(*arguments)
        assert (refused.exit_code, "Kept" in refused.stderr) == (1, False)
        passed = run(*arguments, *shlex.split(re.search(r"pass (--allow .*)\.", refused.stderr)[1]))
        assert (passed.exit_code, "warning" in passed.stderr) == (0, False)


def test_an_error_cannot_be_allowed(tmp_path):
    winds = eoscribe.synthesize(CfosatNrt, rows=10)
    path = eoscribe.synthetic.write_faulty(winds, tmp_path / "in", "truncated")
    assert not eoscribe.validate(path, allow=["truncated"]).ok
    winds.model_speed[0, 0] = 60
    with pytest.raises(eoscribe.ProductError, match="model_speed"):
        eoscribe.write(winds, tmp_path, allow=["out-of-range"])


def test_another_location_is_not_allowed(tmp_path):
    with pytest.raises(eoscribe.ProductError) as raised:
        eoscribe.write(all_land(), tmp_path, strict=True, allow="no-data:wind_speed")
    assert [finding.location for finding in raised.value.findings] == ["wind_dir"]


@pytest.mark.parametrize(
    ("allow", "words"),
    [
        (["no_data"], "Did you mean no-data"),
        (["no-data,time-order"], "one code at a time"),
        (["no-data:wind_speed, time-order"], "one code at a time"),
        (["no-data:"], "a code and a location"),
        ([""], "no finding code"),
        (True, "a code and a location"),
    ],
)
def test_an_unknown_code_is_refused_before_any_work(tmp_path, allow, words):
    calls = [
        lambda: eoscribe.write(all_land(), tmp_path, allow=allow),
        lambda: eoscribe.Writer(tmp_path, allow=allow),
        lambda: eoscribe.validate("absent.nc", allow=allow),
        lambda: eoscribe.reprocess("absent.nc", None, tmp_path, allow=allow),
    ]
    for call in calls:
        with pytest.raises(eoscribe.UsageError, match=words):
            call()
    assert not list(tmp_path.iterdir())


def test_a_strict_run_that_is_resumed_with_an_allow_does_only_what_failed(tmp_path):
    eoscribe.write(all_land(), tmp_path / "in")
    eoscribe.write(eoscribe.synthesize(AscatNetcdf, rows=30, start="2021-07-05T00:20"), tmp_path / "in")

    def statuses(*more):
        result = run("reprocess", tmp_path / "in", "-o", tmp_path / "out", "--strict", "--json", *more)
        return [outcome["status"] for outcome in json.loads(result.stdout)["outcomes"]]

    assert statuses() == ["failed", "done"]
    assert statuses("--allow", "no-data") == ["done", "skipped"]
    assert statuses("--allow", "no-data") == ["skipped", "skipped"]
    assert statuses() == ["failed", "skipped"]
