import itertools
import subprocess
import sys

import numpy as np
import pytest

import eoscribe
from eoscribe import synthetic
from eoscribe.common.arrays import missing
from eoscribe.products import AscatNetcdf, CfosatNrt
from eoscribe.schema.product import layout_of
from eoscribe.stored.coverage import first_time
from eoscribe.synthetic import synthesize_series
from eoscribe.synthetic.truth import time_in_name
from tests.support import ROOT, quietly
from tests.synthetic.generators import each_product, each_variant, sample


def start_of(product):
    return first_time(product) if layout_of(product).tracks else time_in_name(product)


def written(product, directory):
    with quietly():
        path = eoscribe.write(product, directory, sync=False)
    report = eoscribe.validate(path)
    assert report.ok, str(report)
    return path


@each_variant
def test_the_same_seed_gives_the_same_file(layout, variant, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    again = eoscribe.synthesize(layout.cls, seed=1, rows=12, variant=variant)
    first, second = written(sample(layout, variant), tmp_path / "a"), written(again, tmp_path / "b")
    assert first.read_bytes() == second.read_bytes()
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    assert eoscribe.filename(again).name == first.name


@each_product
def test_another_seed_gives_other_values(layout):
    ours, other = sample(layout), eoscribe.synthesize(layout.cls, seed=2**70, rows=12)
    pairs = ((getattr(ours, v.field), getattr(other, v.field)) for v in layout.fields)
    assert any(a is not None and not np.array_equal(a, b, equal_nan=True) for a, b in pairs)


@each_variant
@pytest.mark.parametrize("rows", [1, 2])
def test_the_fewest_rows_validate(layout, variant, rows, tmp_path):
    written(eoscribe.synthesize(layout.cls, rows=rows, variant=variant), tmp_path)


@pytest.mark.slow
@each_product
@pytest.mark.parametrize(
    "start", ["2016-12-31T23:59:58", "2015-06-30T23:59:60Z", "2019-12-31T23:59:59.9996", "2024-02-29T12:00+02:00"]
)
def test_any_start_validates(layout, start, tmp_path):
    path = written(eoscribe.synthesize(layout.cls, seed=3, rows=5, start=start), tmp_path)
    assert "time-order" not in {finding.code for finding in eoscribe.validate(path).findings}


@each_product
def test_every_variable_is_filled(layout):
    """Some have values only over the sea or near ice, so this looks at several places along an orbit."""
    start, empty = start_of(sample(layout)), {variable.field for variable in layout.fields}
    for minutes in range(0, 100, 7):
        product = eoscribe.synthesize(layout.cls, rows=4, start=start + np.timedelta64(minutes, "m"))
        empty = {field for field in empty if (values := getattr(product, field)) is None or missing(values).all()}
        if not empty:
            break
    assert not empty


@each_product
def test_a_file_with_a_place_for_free_text_says_that_it_is_synthetic(layout):
    if not any(entry.item.provenance for entry in layout.entries):
        pytest.skip("the format has no place for it")
    assert any("synthetic" in str(entry.value(sample(layout))).lower() for entry in layout.entries if not entry.derived)


@each_product
def test_a_series_of_single_rows_goes_forward_under_distinct_names(layout):
    series = list(synthesize_series(layout.cls, 3, seed=1, rows=1))
    assert len({eoscribe.filename(product) for product in series}) == 3
    assert all(start_of(a) < start_of(b) for a, b in itertools.pairwise(series))
    assert not eoscribe.diff(series[0], eoscribe.synthesize(layout.cls, seed=1, rows=1))


@pytest.mark.parametrize("rows", [1, 7, 81])
def test_a_series_of_granules_is_one_swath(rows):
    series = list(synthesize_series(AscatNetcdf, 3, rows=rows))
    whole = eoscribe.synthesize(AscatNetcdf, rows=3 * rows)
    assert (np.concatenate([granule.time for granule in series]) == whole.time).all()
    assert np.concatenate([granule.lat for granule in series]) == pytest.approx(whole.lat)
    assert np.concatenate([granule.model_speed for granule in series]) == pytest.approx(whole.model_speed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 0}, "count must be a whole number from 1"),
        ({"rows": 0}, "rows must be a whole number from 1"),
        ({"rows": 2.0}, "rows must be a whole number"),
        ({"seed": -1}, "seed must be a whole number from 0"),
        ({"start": "yesterday"}, "not an ISO 8601 time"),
        ({"start": "NaT"}, "start must be one time"),
        ({"start": "2261-12-31T23:59:59"}, "start must lie in the years"),
        ({"variant": "coastal"}, "it has none"),
    ],
)
def test_bad_arguments_are_refused_before_the_first_product(arguments, message):
    with pytest.raises(eoscribe.UsageError, match=message):
        synthesize_series(CfosatNrt, **{"count": 2} | arguments)


def test_the_public_names_are_loaded_only_when_used():
    code = "import sys, eoscribe; print([m for m in sys.modules if 'synthetic.' in m or 'matplotlib' in m])"
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT / "writers", capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"
    assert all(getattr(synthetic, name) and name in dir(synthetic) for name in synthetic.__all__)
    assert not hasattr(synthetic, "true_winds")


@pytest.mark.slow
def test_one_product_loads_only_its_own_mission():
    code = "import sys, eoscribe; eoscribe.synthesize('cfosat-nrt', rows=1); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT / "writers", capture_output=True, text=True, check=True)
    loaded = {name.rpartition(".")[2] for name in run.stdout.split() if name.startswith("eoscribe.")}
    assert loaded & {"ascat", "cfosat", "earthcare", "ers", "scoop"} == {"cfosat"}
