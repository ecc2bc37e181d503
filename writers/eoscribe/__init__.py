"""Write, read and validate satellite products.

The public API is what `eoscribe`, `eoscribe.products`, `eoscribe.synthetic` and `eoscribe.declare`
list in `__all__`. Every other module is private.
"""

from typing import TYPE_CHECKING

from eoscribe.model.lazy import exports

__version__ = "0.1.0"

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
    "concat",
    "convert",
    "cut",
    "diff",
    "filename",
    "from_xarray",
    "parse_filename",
    "read",
    "reprocess",
    "synthesize",
    "to_xarray",
    "validate",
    "write",
]

if TYPE_CHECKING:
    from eoscribe.along_track import concat, cut
    from eoscribe.comparison import Diff, Difference, diff
    from eoscribe.conversion import convert
    from eoscribe.datasets import from_xarray, to_xarray
    from eoscribe.model.errors import (
        EoscribeError,
        EoscribeWarning,
        MissingExtraError,
        OutputExistsError,
        ProductError,
        ReadError,
        UsageError,
        WriteError,
    )
    from eoscribe.model.findings import Finding, Severity
    from eoscribe.model.product import Product
    from eoscribe.naming import ParsedName, filename, parse_filename
    from eoscribe.reading import read
    from eoscribe.reprocessing import Outcome, Summary, reprocess
    from eoscribe.synthetic.synthesis import synthesize
    from eoscribe.validation import Report, validate
    from eoscribe.writing import write
else:  # a program pays only for the operations that it uses
    __getattr__, __dir__ = exports(
        __name__,
        {
            "along_track": "concat cut",
            "comparison": "Diff Difference diff",
            "conversion": "convert",
            "datasets": "from_xarray to_xarray",
            "model.errors": (
                "EoscribeError EoscribeWarning MissingExtraError OutputExistsError "
                "ProductError ReadError UsageError WriteError "
            ),
            "model.findings": "Finding Severity",
            "model.product": "Product",
            "naming": "ParsedName filename parse_filename",
            "reading": "read",
            "reprocessing": "Outcome Summary reprocess",
            "synthetic.synthesis": "synthesize",
            "validation": "Report validate",
            "writing": "write",
            "declare": "",
            "products": "",
            "synthetic": "",
        },
    )
