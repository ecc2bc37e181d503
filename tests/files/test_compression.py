import gzip

import numpy as np
import pytest

from eoscribe.files import compression
from tests.support import python


@pytest.mark.parametrize("size", [1, 15, 16, 17, 70_000])
def test_the_standard_library_reads_the_stream(size):
    parts = np.random.default_rng(0).integers(0, [[4], [256]], (2, size), np.uint8)
    packed = b"".join(compression.gzipped([parts[0].data, b"", parts[1].data]))
    assert gzip.decompress(packed) == b"".join(compression.gunzipped(packed)) == parts.tobytes()


@pytest.mark.slow
def test_the_bytes_do_not_depend_on_where_the_deflater_lies_in_memory():
    """Streams are kept alive, so that each has another address. Without a history, about one in 3000 differs."""
    code = """
        import numpy as np
        from eoscribe.files import compression
        exponents = np.random.default_rng(0).random(3000, "f4").view("u1")[3::4].tobytes()
        kept, results = [], set()
        for _ in range(12_000):
            kept.append(stream := compression.gzipped([exponents]))
            pieces = [bytes(next(stream)) for _ in range(5)]  # up to the flush, while the deflater lives
            results.add(b"".join(pieces))
        print(len(results), len(results.pop()) > 500)
    """
    assert python(code).stdout == "1 True\n"
