import sys
import zlib

import pytest

from eoscribe.files import compression


@pytest.fixture(params=["isal", "zlib"])
def deflater(request, monkeypatch):
    if request.param == "zlib":
        monkeypatch.setitem(sys.modules, "isal", None)  # as if it were not installed
    else:
        pytest.importorskip("isal")
    compression.deflater.cache_clear()
    assert (compression.deflater()[0] is zlib) == (request.param == "zlib")
    yield
    compression.deflater.cache_clear()
