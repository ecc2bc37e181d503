"""Files with one known fault, for testing other people's readers."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from types import MappingProxyType

import attrs

from eoscribe.common.errors import ProductError, UsageError
from eoscribe.common.findings import Severity, errors_in
from eoscribe.common.messages import quoted, suggestion
from eoscribe.encoding.encode import Encoded, encode
from eoscribe.files.atomic import temporary_name
from eoscribe.files.paths import PathLike, output_directory
from eoscribe.io.write import save_options, stage
from eoscribe.schema.product import Product, layout_of
from eoscribe.synthetic import damage, mistakes
from eoscribe.synthetic.damage import FileToDamage, InapplicableError


@attrs.frozen
class Fault:
    """What is wrong with a file, and the finding that `validate` gives it. A fault that conforms has none."""

    description: str
    code: str | None
    severity: Severity | None
    _apply: Callable[[FileToDamage], None] = attrs.field(repr=False)


_ERROR = Severity.ERROR
_WARNING = Severity.WARNING
_IMPLAUSIBLE = "implausible", _WARNING

FAULTS: Mapping[str, Fault] = MappingProxyType(
    {
        "gap": Fault("The middle third of the rows has no measurements.", None, None, damage.gap),
        "all-missing": Fault("A required variable has no value at all.", "no-data", _WARNING, damage.all_missing),
        "time-backwards": Fault("Two rows have changed places.", "time-order", _WARNING, damage.time_backwards),
        "out-of-range": Fault("One value is outside its valid range.", "out-of-range", _WARNING, damage.out_of_range),
        "missing-attribute": Fault("An attribute is absent.", "attribute-missing", _ERROR, damage.missing_attribute),
        "missing-variable": Fault("A variable is absent.", "variable-missing", _ERROR, damage.missing_variable),
        "wrong-type": Fault("A variable is stored in another type.", "variable-type", _ERROR, damage.wrong_type),
        "wrong-name": Fault("The name disagrees with the content.", "name-mismatch", _ERROR, damage.wrong_name),
        "truncated": Fault("The end of the file is cut off.", "truncated", _ERROR, damage.truncated),
        "radians": Fault("The positions are in radians.", *_IMPLAUSIBLE, mistakes.radians),
        "swapped-positions": Fault("Latitude and longitude are swapped.", *_IMPLAUSIBLE, mistakes.swapped_positions),
        "stray-position": Fault("One position is far from the others.", *_IMPLAUSIBLE, mistakes.stray_position),
        "wrong-unit": Fault("A measurement is in another unit.", *_IMPLAUSIBLE, mistakes.wrong_unit),
        "all-zero": Fault("A measurement is zero throughout.", *_IMPLAUSIBLE, mistakes.all_zero),
    }
)


def find_fault(name: str) -> Fault:
    if not isinstance(name, str) or name not in FAULTS:
        advice = suggestion(str(name), FAULTS) or f" The faults are {', '.join(FAULTS)}."
        raise UsageError(f"there is no fault {quoted(name)}.{advice}")
    return FAULTS[name]


def applicable_faults(product: Product) -> tuple[str, ...]:
    """Return the names of the `FAULTS` that `write_faulty` can give to this product. Nothing is written.

    Raises:
        ProductError: `write` would refuse the product.
    """
    if not isinstance(product, Product):
        raise UsageError(f"faults depend on the values, so give a product, as from synthesize, not {quoted(product)}")
    sound = encode(product, "error")
    if problems := errors_in(sound.findings):
        raise ProductError(type(product).__name__, "written", problems)
    names = []
    for name, fault in FAULTS.items():
        with suppress(InapplicableError):
            fault._apply(FileToDamage(product, encode(product, "error")))
            names.append(name)
    return tuple(names)


def write_faulty(product: Product, directory: PathLike, fault: str, *, overwrite: bool = False) -> Path:
    """Write a product as `write` does, but with one of the `FAULTS`, and return the path. The product is not changed.

    Raises:
        ProductError: `write` would refuse the product.
        UsageError: There is no such fault, or this product or its format cannot have it.
    """
    layout = layout_of(product)
    folder = output_directory(directory)
    chosen = find_fault(fault)
    share_kept = 1.0

    def apply_fault(sound: Encoded) -> Encoded:
        nonlocal share_kept
        file = FileToDamage(product, sound)
        try:
            chosen._apply(file)
        except InapplicableError as reason:
            raise InapplicableError(f"the fault {fault} does not apply to {layout.id}: {reason}") from None
        share_kept = file.share_kept
        return file.encoded

    options = save_options(product)
    staged = stage(product, folder, options, overwrite=overwrite, temporary=temporary_name("write"), alter=apply_fault)
    if share_kept < 1:
        os.truncate(staged.temporary, int(staged.temporary.stat().st_size * share_kept))
    return staged.publish(overwrite=overwrite, sync=True)
