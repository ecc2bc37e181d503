"""What the libraries and the system refuse, in our own words."""

import errno
import sys
from types import SimpleNamespace

import netCDF4
import pytest

import eoscribe
from eoscribe.formats.bufr import library
from eoscribe.formats.netcdf import NetCDF, enhanced
from tests.samples import nrt
from tests.support import refusal, stored

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX names and locks")


@posix
def test_a_backslash_in_the_directory_is_just_a_character(tmp_path):
    (tmp_path / "out" / "l2").mkdir(parents=True)
    assert not eoscribe.diff(nrt(), eoscribe.write(nrt(), tmp_path / "out\\l2"))
    assert not list((tmp_path / "out" / "l2").iterdir())


def test_an_empty_file_is_never_returned(tmp_path, monkeypatch):
    monkeypatch.setattr(NetCDF, "save", lambda *_: None)
    with pytest.raises(eoscribe.WriteError, match="empty"):
        eoscribe.write(nrt(), tmp_path)
    assert not list(tmp_path.iterdir())


@posix
def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch):
    def refuse(number):
        def call(*_):
            raise OSError(number, "refused")

        return call

    monkeypatch.setattr(enhanced, "_save", refuse(errno.EACCES))
    monkeypatch.setattr("fcntl.flock", refuse(errno.ENOLCK))
    with pytest.raises(eoscribe.WriteError, match="HDF5_USE_FILE_LOCKING"):
        eoscribe.write(nrt(), tmp_path)


@pytest.mark.parametrize("name", sorted(enhanced.RESERVED))
def test_a_reserved_attribute_is_refused_by_name(name, tmp_path):
    product = nrt()
    product.extras.attributes[name] = "mine"
    assert "reserves" in refusal(product, tmp_path)[f":{name}"].message


def test_netcdf4s_private_methods_may_change(tmp_path, monkeypatch):
    class Changed(netCDF4.Dataset):
        def createVariable(self, *arguments, **options):
            if type(self) is not Changed:
                self._redef("a new argument")
            return super().createVariable(*arguments, **options)

    monkeypatch.setattr(netCDF4, "Dataset", Changed)
    assert enhanced._dataset_class(Changed) is Changed
    assert stored(eoscribe.write(nrt(), tmp_path), "wind_speed_selection")[0, 0] == 750


def test_an_old_eccodes_is_taken_not_to_be_thread_safe():
    assert not library._is_built_for_threads(SimpleNamespace())
