"""Keep what this version stores, for the tests of every later one: `python -m scripts.keep_samples`.

For each product, `tests/compatibility/<version>.zip` gets a small file, its header as TOML and its values as arrays.
"""

import json
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np

import eoscribe
from eoscribe.interop.header_toml import plain_header_value
from eoscribe.schema.product import Layout
from scripts.generate import ROOT, built_in


def keep(layout: Layout, folder: Path) -> None:
    product = eoscribe.read(eoscribe.write(eoscribe.synthesize(layout.cls, rows=2), folder / "product"))
    lines = (
        f"{entry.key} = {json.dumps(plain_header_value(entry.value(product)))}\n" for entry in layout.header_fields
    )
    (folder / "header.toml").write_text("".join(lines), encoding="utf-8")
    held = {variable.field: getattr(product, variable.field) for variable in layout.fields}
    arrays = {
        field: values.astype(np.float64).filled(np.nan) if np.ma.isMaskedArray(values) else values
        for field, values in held.items()
        if values is not None
    }
    np.savez(folder / "values.npz", **arrays)


def main() -> None:
    warnings.simplefilter("ignore", eoscribe.EoscribeWarning)
    target = ROOT / "tests" / "compatibility" / f"{eoscribe.__version__}.zip"
    with tempfile.TemporaryDirectory() as folder:
        for layout in built_in():
            keep(layout, Path(folder, layout.id))
        with zipfile.ZipFile(target, "x", zipfile.ZIP_LZMA) as archive:  # "x": a release's samples never change
            for path in sorted(path for path in Path(folder).rglob("*") if path.is_file()):
                archive.write(path, path.relative_to(folder))


if __name__ == "__main__":
    main()
