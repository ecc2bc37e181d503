"""Write, read and validate satellite products.

The public API is what `eoscribe`, `eoscribe.products`, `eoscribe.synthetic` and `eoscribe.declare`
list in `__all__`. Every other module is private.
"""

from eoscribe.comparison import Diff, Difference, diff
from eoscribe.conversion import convert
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
from eoscribe.synthetic.synthesis import synthesize
from eoscribe.validation import Report, validate
from eoscribe.writing import write

__version__ = "0.1.0"

__all__ = [
    "Diff",
    "Difference",
    "EoscribeError",
    "EoscribeWarning",
    "Finding",
    "MissingExtraError",
    "OutputExistsError",
    "ParsedName",
    "Product",
    "ProductError",
    "ReadError",
    "Report",
    "Severity",
    "UsageError",
    "WriteError",
    "convert",
    "diff",
    "filename",
    "parse_filename",
    "read",
    "synthesize",
    "validate",
    "write",
]
