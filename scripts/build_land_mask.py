"""Build the land mask from Natural Earth's 1:10 million land polygons.

Natural Earth (naturalearthdata.com) is in the public domain. The mask in the package comes from version 3.0.1 of
`ne_10m_land`, as Debian ships it in libmagics++-data 4.13.0:

    apt-get download libmagics++-data
    dpkg -x libmagics++-data_*.deb magics
    python scripts/build_land_mask.py magics/usr/share/magics/10m/ne_10m_land.shp
"""

import argparse
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

CELLS_PER_DEGREE = 20
TARGET = Path(__file__).parents[1] / "writers/eoscribe/earth/land_mask.npz"

FILE_HEADER_BYTES = 100
POLYGON = 5


def read_rings(shapefile: bytes) -> Iterator[NDArray[np.float64]]:
    """Yield each closed ring of a polygon shapefile as rows of longitude and latitude."""
    offset = FILE_HEADER_BYTES
    while offset < len(shapefile):
        (words,) = struct.unpack_from(">4xi", shapefile, offset)
        record = shapefile[offset + 8 : offset + 8 + 2 * words]
        offset += 8 + 2 * words
        if struct.unpack_from("<i", record) == (POLYGON,):
            rings, points = struct.unpack_from("<ii", record, 36)
            starts = np.frombuffer(record, "<i4", rings, 44)
            vertices = np.frombuffer(record, "<f8", 2 * points, 44 + 4 * rings).reshape(-1, 2)
            yield from np.split(vertices, starts[1:])


def rasterise(rings: list[NDArray[np.float64]]) -> NDArray[np.bool_]:
    """Mark the cells whose centre has an odd number of shores to its west. Row 0 is the southernmost."""
    # In these coordinates the cell centres are the whole numbers.
    scaled = [(ring + np.array([180, 90])) * CELLS_PER_DEGREE - 0.5 for ring in rings]
    x0, y0 = np.concatenate([ring[:-1] for ring in scaled]).T
    x1, y1 = np.concatenate([ring[1:] for ring in scaled]).T

    first_row = np.ceil(np.minimum(y0, y1)).astype(int)
    rows_crossed = np.ceil(np.maximum(y0, y1)).astype(int) - first_row
    shores = np.zeros((180 * CELLS_PER_DEGREE, 360 * CELLS_PER_DEGREE + 1), bool)
    for step in range(rows_crossed.max()):
        edge = np.flatnonzero(rows_crossed > step)
        row = first_row[edge] + step
        x = x0[edge] + (row - y0[edge]) * (x1[edge] - x0[edge]) / (y1[edge] - y0[edge])
        np.logical_xor.at(shores, (row, np.ceil(x).astype(int)), True)
    return np.logical_xor.accumulate(shores, axis=1)[:, :-1]


def run_lengths(mask: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """Measure the alternating runs of sea and land in the flattened mask, sea first."""
    changes = np.flatnonzero(np.diff(mask.ravel(), prepend=False))
    return np.diff(changes, prepend=0, append=mask.size).astype(np.uint32)


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the land mask from Natural Earth's land polygons.")
    parser.add_argument("shapefile", type=Path, help="ne_10m_land.shp")
    parser.add_argument("-o", "--output", type=Path, default=TARGET)
    arguments = parser.parse_args()

    mask = rasterise(list(read_rings(arguments.shapefile.read_bytes())))
    np.savez_compressed(arguments.output, shape=mask.shape, runs=run_lengths(mask))
    print(f"{arguments.output}: {mask.shape[0]} × {mask.shape[1]} cells in {arguments.output.stat().st_size} bytes")


if __name__ == "__main__":
    main()
