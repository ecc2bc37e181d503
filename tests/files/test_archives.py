"""Products as they are delivered: in ZIP, tar and bzip2, and with header files beside them."""

import bz2
import gzip
import io
import tarfile
import zipfile

import numpy as np
import pytest

import eoscribe
from eoscribe.products import AspsL20
from tests.samples import ascat
from tests.support import found, run


@pytest.fixture
def product(tmp_path):
    return eoscribe.write(ascat(), tmp_path / "plain")


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def tarred(path, members):
    with tarfile.open(path, "w:gz") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return path


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("folder", ["", "delivery/", "../../", "/etc/"])
def test_the_one_product_of_an_archive_opens_under_its_own_name(product, tmp_path, pack, folder):
    others = {"x.HDR": b"<a/>", "README": b"text", "browse.png": b"\x89PNG\0", "__MACOSX/._x": b"\0\5"}
    archive = pack(tmp_path / "order.ZIP", others | {folder + product.name: product.read_bytes()})
    assert not eoscribe.diff(archive, product)
    assert found(archive) == set()
    assert run("convert", archive, "-o", tmp_path / "out").stdout.strip().endswith(product.name)
    assert {path.name for path in tmp_path.iterdir()} == {"plain", "order.ZIP", "out"}


def test_bzip2_and_a_gzipped_member(product, tmp_path):
    packed = tmp_path / f"{product.name}.bz2"
    packed.write_bytes(bz2.compress(product.read_bytes()))
    nested = zipped(tmp_path / "a.zip", {f"{product.name}.gz": gzip.compress(product.read_bytes())})
    for path in packed, nested:
        assert found(path) == set()
        assert not eoscribe.diff(path, product)


def test_a_format_without_a_signature_opens_from_an_archive(tmp_path):
    path = eoscribe.write(eoscribe.synthesize(AspsL20, rows=2), tmp_path)
    assert found(zipped(tmp_path / "a.zip", {path.name: path.read_bytes()})) == set()


def test_what_an_archive_is_refused_for(product, tmp_path):
    data = product.read_bytes()
    cut = tmp_path / "cut.zip"
    cut.write_bytes(zipped(tmp_path / "whole.zip", {"a.nc": data}).read_bytes()[:-40])
    short = tmp_path / "cut.bz2"
    short.write_bytes(bz2.compress(data)[:-9])
    reasons = {
        zipped(tmp_path / "two.zip", {"a.nc": data, "b.nc": data}): 'several products \\(2: "a.nc", "b.nc"',
        tarred(tmp_path / "two.tgz", {"a.nc": data, "b.nc": data}): "several products",
        zipped(tmp_path / "none.zip", {"a.HDR": b"<a/>"}): "no product in it",
        zipped(tmp_path / "lzma.zip", {"a.nc": data}, zipfile.ZIP_LZMA): "another compression than deflate",
        cut: "damaged or cut short",
        short: "is truncated",
    }
    for path, reason in reasons.items():
        with pytest.raises(eoscribe.ReadError, match=reason):
            eoscribe.read(path)


def test_the_size_limit_holds_for_what_is_unpacked(tmp_path):
    zeros = bytes(3_000_000)
    (tmp_path / "a.bz2").write_bytes(bz2.compress(zeros))
    for path in tmp_path / "a.bz2", zipped(tmp_path / "a.zip", {"a": zeros}), tarred(tmp_path / "a.tgz", {"a": zeros}):
        assert [finding.code for finding in eoscribe.validate(path, max_bytes=100_000).findings] == ["too-large"]


def test_a_damaged_archive_never_raises_anything_else(product, tmp_path):
    sound = zipped(tmp_path / "a.zip", {product.name: product.read_bytes()}).read_bytes()
    random, refused = np.random.default_rng(1), 0
    for place in [*range(40), *range(len(sound) - 140, len(sound))]:
        damaged = bytearray(sound)
        damaged[place] ^= int(random.integers(1, 256))
        (tmp_path / "b.zip").write_bytes(damaged)
        refused += not eoscribe.validate(tmp_path / "b.zip").ok
    assert refused > 40


def test_a_header_file_beside_its_product_is_no_input(product, tmp_path):
    header = product.with_suffix(".HDR")
    header.write_text("<Earth_Explorer_Header/>")
    assert run("validate", header, product).exit_code == 0
    assert run("convert", header, product, "-o", tmp_path / "one").exit_code == 0
    assert run("reprocess", product.parent, "-o", tmp_path / "two").exit_code == 0
    with pytest.raises(eoscribe.ReadError, match="is a header file"):
        eoscribe.read(header)
