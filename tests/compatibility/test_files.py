"""The products and header files that each release stored still open whole. See `scripts/keep_samples.py`."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import eoscribe
from tests.support import run


def samples():
    for path in sorted(Path(__file__).parent.glob("*.zip")):
        with zipfile.ZipFile(path) as archive:
            ids = sorted({name.partition("/")[0] for name in archive.namelist()})
        yield from (pytest.param(path, id, id=f"{path.stem}-{id}") for id in ids)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_each_release_is_kept(release):
    assert sum(sample.id.startswith(f"{release}-") for sample in samples()) == 15


@pytest.mark.parametrize(("release", "id"), list(samples()))
def test_what_a_release_stored_opens_whole(tmp_path, release, id):
    with zipfile.ZipFile(release) as archive:
        archive.extractall(tmp_path, [name for name in archive.namelist() if name.startswith(f"{id}/")])
    folder = tmp_path / id
    [path] = (path for path in (folder / "product").rglob("*") if path.is_file())

    report, product = eoscribe.validate(path), eoscribe.read(path)
    assert (report.product, report.errors) == (id, ())
    with np.load(folder / "values.npz") as values:
        for field, kept in values.items():
            found = getattr(product, field)
            found = found.astype(float).filled(np.nan) if np.ma.isMaskedArray(found) else found
            np.testing.assert_array_equal(found, kept, field)

    result = run(
        "write", id, "--data", folder / "values.npz", "--header", folder / "header.toml", "-o", tmp_path / "new"
    )
    assert result.exit_code == 0, result.stderr
    assert not eoscribe.diff(result.stdout.strip(), product, steps=0)
