import itertools

import pytest

import eoscribe


@pytest.fixture(params=["concat", "Writer"])
def joined(request, tmp_path):
    """A function that joins pieces into a file, in each of the two ways."""
    folders = (tmp_path / f"joined{number}" for number in itertools.count())

    def join(pieces):
        if request.param == "concat":
            return eoscribe.write(eoscribe.concat(pieces), next(folders), sync=False)
        with eoscribe.Writer(next(folders), sync=False) as writer:
            for piece in pieces:
                writer.append(piece)
        return writer.path

    return join
