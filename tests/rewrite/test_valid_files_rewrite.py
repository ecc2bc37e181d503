"""Whatever validates can be rewritten: seeded tries with extreme stored numbers, in every product."""

import numpy as np
import pytest

import eoscribe
from eoscribe.codecs.epoch import packing_of
from eoscribe.contents.variables import StoredVariable
from eoscribe.encoding.encode import encode
from eoscribe.formats.bufr.elements import DATE_AND_TIME
from eoscribe.io.write import save_options
from tests.support import every_product, quietly

TRIES = 8


def extremes(dtype, packing=None, is_bit_field=False):
    """Return the numbers at and next to the ends of a type and of a valid range."""
    if dtype.kind == "f":
        limits = np.finfo(dtype)
        return np.array([limits.min, limits.max, limits.tiny, 0, -0.0, np.nan, -9999, 360, -180], dtype)
    low, high = packing.storable if is_bit_field else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    ends = [low, high, 0, *(packing.stored_valid if packing else ())]
    return np.array([int(end) + step for end in ends for step in (-1, 0, 1) if low <= end + step <= high], dtype)


def with_extremes(product, random):
    """Return a product's contents and name, with extreme numbers in a few variables and one header item."""
    encoded, layout = encode(product), product.__layout__
    contents = encoded.contents
    numeric = [v for v in layout.fields if v.name in contents.variables and packing_of(v.codec)]
    numeric = [v for v in numeric if v.codec is not DATE_AND_TIME]  # it is six numbers in the file
    for index in random.choice(len(numeric), 1 + len(numeric) // 20, replace=False):
        stored = contents.variables[numeric[index].name]
        data, packing = np.array(stored.data), packing_of(numeric[index].codec)
        choices = extremes(data.dtype, packing, layout.id == "ascat-bufr")
        data.flat[random.integers(data.size, size=3)] = random.choice(choices, 3)
        contents.variables[numeric[index].name] = StoredVariable(stored.dimensions, data, stored.attributes)
    items = [e.name for e in layout.header_fields if isinstance(contents.attributes.get(e.name), np.ndarray)]
    if items and random.random() < 0.5:
        item = contents.attributes[name := random.choice(items)]
        contents.attributes[name] = np.full_like(item, random.choice(extremes(item.dtype)))
    return contents, encoded.name


@pytest.mark.slow
@every_product
def test_whatever_validates_can_be_rewritten(layout, tmp_path):
    product = eoscribe.synthesize(layout.cls, **({} if layout.id == "asps-uwi" else {"rows": 4}))
    valid = 0
    for seed in range(TRIES):
        contents, name = with_extremes(product, np.random.default_rng(seed))
        path = tmp_path / str(seed) / name
        path.parent.mkdir(parents=True)
        path.touch()
        layout.container.save(contents, layout, path, save_options(product))
        report = eoscribe.validate(path)
        if {finding.code for finding in report.errors} == {
            "derived-mismatch"
        }:  # its writer would have kept these right
            with quietly():
                derived = encode(eoscribe.read(path), "keep").contents.attributes
            contents.attributes |= {e.name: derived[e.name] for e in layout.entries if e.derived and e.name in derived}
            path.write_bytes(b"")
            layout.container.save(contents, layout, path, save_options(product))
            report = eoscribe.validate(path)
        if report.ok:
            valid += 1
            with quietly():
                again = eoscribe.write(eoscribe.read(path), tmp_path / "again", overwrite=True, sync=False)
            assert eoscribe.validate(again).ok, seed
    assert valid
