"""Write, read and validate satellite products.

The public API is what `eoscribe`, `eoscribe.products`, `eoscribe.synthetic` and `eoscribe.declare`
list in `__all__`. Every other module is private.
"""

from typing import TYPE_CHECKING

from eoscribe.common.lazy_import import exports
from eoscribe.common.version import VERSION as _VERSION

__version__ = _VERSION

__all__ = [
    "Diff",
    "Difference",
    "EoscribeError",
    "EoscribeWarning",
    "Finding",
    "MissingExtraError",
    "Outcome",
    "OutputExistsError",
    "ParsedName",
    "Product",
    "ProductError",
    "ReadError",
    "Report",
    "Severity",
    "Summary",
    "UsageError",
    "WriteError",
    "Writer",
    "collect_findings",
    "concat",
    "convert",
    "cut",
    "diff",
    "filename",
    "from_xarray",
    "inventory",
    "parse_filename",
    "read",
    "read_blocks",
    "reprocess",
    "stac_item",
    "synthesize",
    "to_xarray",
    "validate",
    "write",
]

if TYPE_CHECKING:
    from eoscribe.common.errors import (
        EoscribeError,
        EoscribeWarning,
        MissingExtraError,
        OutputExistsError,
        ProductError,
        ReadError,
        UsageError,
        WriteError,
    )
    from eoscribe.common.findings import Finding, Severity
    from eoscribe.common.reporting import collect_findings
    from eoscribe.interop.stac import stac_item
    from eoscribe.interop.xarray_datasets import from_xarray, to_xarray
    from eoscribe.io.blocks import read_blocks
    from eoscribe.io.file_names import ParsedName, filename, parse_filename
    from eoscribe.io.read import read
    from eoscribe.io.write import write
    from eoscribe.io.writer import Writer
    from eoscribe.operations.concat import concat
    from eoscribe.operations.convert import convert
    from eoscribe.operations.cut import cut
    from eoscribe.operations.diff import diff
    from eoscribe.operations.differences import Diff, Difference
    from eoscribe.operations.inventory import inventory
    from eoscribe.operations.validate import Report, validate
    from eoscribe.reprocessing import Outcome, Summary, reprocess
    from eoscribe.schema.product import Product
    from eoscribe.synthetic.synthesis import synthesize
else:  # a program pays only for the operations that it uses
    __getattr__, __dir__ = exports(
        __name__,
        {
            "common.errors": (
                "EoscribeError EoscribeWarning MissingExtraError OutputExistsError "
                "ProductError ReadError UsageError WriteError"
            ),
            "common.findings": "Finding Severity",
            "common.reporting": "collect_findings",
            "interop.stac": "stac_item",
            "interop.xarray_datasets": "from_xarray to_xarray",
            "io.blocks": "read_blocks",
            "io.file_names": "ParsedName filename parse_filename",
            "io.read": "read",
            "io.write": "write",
            "io.writer": "Writer",
            "operations.concat": "concat",
            "operations.convert": "convert",
            "operations.cut": "cut",
            "operations.diff": "diff",
            "operations.differences": "Diff Difference",
            "operations.inventory": "inventory",
            "operations.validate": "Report validate",
            "reprocessing": "Outcome Summary reprocess",
            "schema.product": "Product",
            "synthetic.synthesis": "synthesize",
            "declare": "",
            "products": "",
            "synthetic": "",
        },
    )
