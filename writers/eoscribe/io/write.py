"""`write`: check, pack and store a product."""

import errno
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, cast

import attrs

from eoscribe.checks.values import all_findings
from eoscribe.codecs.range_policy import OutOfRange
from eoscribe.common.reporting import log_file, warn, warnings_about
from eoscribe.common.settings import check_booleans, positive_setting
from eoscribe.encoding.encode import Encoded, encode
from eoscribe.files.atomic import discard, exists_error, publish, temporary_file, temporary_name
from eoscribe.files.paths import PathLike, is_taken, output_directory, working_directory
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.provenance import Inputs, input_names, record_inputs
from eoscribe.io.strictness import LENIENT, Allow, Strictness
from eoscribe.parallel.signals import WatchingSignals, handle_signals
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.container import SaveOptions
from eoscribe.schema.file_name_patterns import GZIP_SUFFIX
from eoscribe.schema.header import copy_header
from eoscribe.schema.product import Layout, Product, checked_product, layout_of, with_header
from eoscribe.stored.outline import Outline


def write(
    product: Product,
    directory: PathLike,
    *,
    overwrite: bool = False,
    out_of_range: OutOfRange = "error",
    compress: bool | None = None,
    sync: bool = True,
    threads: int | None = None,
    strict: bool = False,
    allow: Allow = (),
    inputs: Inputs = (),
) -> Path:
    """Write a product into a directory, under the name that its specification gives it, and return the path.

    The directory is made if need be. The file appears complete or not at all. If the directory is a URL
    of fsspec, so is the result: a `str` with a `name`.

    Args:
        overwrite: Replace a file of the same name.
        out_of_range: What to do with a value outside the valid range. "error" refuses the product,
            and "keep" stores the value. "fill" stores it as missing, with a warning, and does the same
            with values that the file cannot hold at all.
        compress: None keeps the compression inside the product's source file, or else follows the format's
            custom. A format with no compression of its own is gzipped.
        sync: Flush the file to disk before it gets its name.
        threads: The most threads to compress with. By default `EOSCRIBE_THREADS`, or every core.
        strict: Run every check of `validate` too, and refuse the product on any warning.
        allow: Warnings that are expected, each as "CODE" or "CODE:LOCATION". They are not given, and do not stop
            `strict`. An error cannot be allowed.
        inputs: The files that the product was made from. Their names go into the header's item for inputs, or else
            into its history, with a warning if it has neither.

    Raises:
        ProductError: Some values cannot be stored faithfully. It lists them all.
        OutputExistsError: The name is taken, and `overwrite` is not set.
        WriteError: The file system refused.
    """
    with WatchingSignals():
        folder = output_directory(directory)
        options = save_options(product, compress, threads)
        check_booleans(overwrite=overwrite, sync=sync)
        return write_file(
            checked_product(product),
            folder,
            options,
            overwrite=overwrite,
            sync=sync,
            out_of_range=out_of_range,
            strictness=Strictness.of(strict=strict, allow=allow),
            inputs=input_names(inputs),
        )


def write_file(
    product: Product | Outline, folder: PathOrUrl, options: SaveOptions, *, overwrite: bool, sync: bool, **more: Any
) -> Path:
    """Stage a product and give it its name. `more` are options of `stage`."""
    name = temporary_name("write")
    try:
        staged = stage(product, folder, options, overwrite=overwrite, sync=sync, temporary=name, **more)
        handle_signals()
        return staged.publish(overwrite=overwrite, sync=sync)
    except BaseException:
        discard(working_directory(folder) / name)  # an interrupt may come between the two steps
        raise


@attrs.frozen
class StagedFile:
    """A complete local file under a temporary name. `name` is its final one in the `folder`."""

    temporary: Path
    folder: PathOrUrl
    name: str
    product: str

    def publish(self, *, overwrite: bool, sync: bool) -> Path:
        """Give the file its final name, and return its path. Programs typed for local paths get a URL as one too."""
        target = self.folder / self.name
        publish(self.temporary, target, overwrite=overwrite, sync=sync)
        log_file("wrote", target, self.product)
        return cast(Path, target)


def stage(
    product: Product | Outline,
    folder: PathOrUrl,
    options: SaveOptions,
    *,
    overwrite: bool,
    out_of_range: OutOfRange = "error",
    sync: bool = True,
    strictness: Strictness = LENIENT,
    inputs: tuple[str, ...] = (),
    said: Collection[str] = (),
    temporary: str,
    alter: Callable[[Encoded], Encoded] | None = None,
) -> StagedFile:
    """Encode a product, give its warnings, name it, and save it under a `temporary` name.

    Without `overwrite`, a final name that is taken is refused before the work of saving.
    `inputs` are names to record, and `said` the warnings that were given before.
    `alter` may change the checked contents and the name, as a fault does.
    """
    layout = product.layout if isinstance(product, Outline) else layout_of(product)
    findings = []
    if inputs:
        product = _with_own_header(product)
        findings += record_inputs(product.header, layout, inputs)
    encoded = encode(product, out_of_range)
    findings += all_findings(encoded) if strictness.is_strict else encoded.findings
    warnings = strictness.passed(findings, layout.cls.__name__, "written")
    to_save = alter(encoded) if alter else encoded
    name = full_name(to_save.name, layout, options)
    with warnings_about(folder / name):
        for finding in warnings:
            if str(finding) not in said:
                warn(finding)
    if not overwrite and is_taken(folder / name):
        raise exists_error(folder / name)
    is_local = isinstance(folder, Path)
    with temporary_file(working_directory(folder) / temporary, folder / name, sync=sync and is_local) as file:
        layout.container.save(to_save.contents, layout, file, options)
        if not file.stat().st_size:
            raise OSError(errno.EIO, "the library that stores this format left the file empty")
    return StagedFile(file, folder, name, layout.id)


def _with_own_header(product: Product | Outline) -> Product | Outline:
    if isinstance(product, Outline):
        return attrs.evolve(product, header=copy_header(product.header))
    return with_header(product, copy_header(product.header))


def save_options(product: Product, compress: bool | None = None, threads: int | None = None) -> SaveOptions:
    """Check the options of `write` that concern the container, and fill in their defaults."""
    check_booleans(compress=compress)
    container = layout_of(product).container
    if compress is None and container.settings.compresses_inside:
        compress = origin_of(checked_product(product)).compressed
    if compress is None:
        compress = container.settings.compress_by_default
    return SaveOptions(compress, positive_setting("threads", threads))


def full_name(name: str, layout: Layout, options: SaveOptions) -> str:
    """Return a file's name, with `.gz` if it is gzipped."""
    is_gzipped = options.compress and not layout.container.settings.compresses_inside
    return name + GZIP_SUFFIX if is_gzipped else name


def compression_of(source: Product, asked: bool | None) -> bool | None:
    """Return `compress` for a rewrite: what was asked for, or else the source file's compression, gzip included."""
    if asked is not None:
        return asked
    origin = origin_of(source)
    if origin.gzipped:
        return True
    return origin.compressed if layout_of(source).container.settings.compresses_inside else None
