"""What a worker does with one job. On a file system it leaves temporary files, and only the parent names them."""

import functools
import posixpath
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs

from eoscribe import catalog
from eoscribe.codecs.range_policy import OutOfRange
from eoscribe.common.errors import EoscribeError, ProductError, ReadError, UsageError
from eoscribe.common.findings import Finding, warning
from eoscribe.common.messages import printable
from eoscribe.common.reporting import redirect_warnings, warn
from eoscribe.files import object_stores
from eoscribe.files.atomic import discard, temporary_name, writing_to
from eoscribe.files.object_stores import Stamp
from eoscribe.files.paths import sha256_of, stamp_of
from eoscribe.files.urls import PathOrUrl, Url, without_secrets
from eoscribe.io.provenance import add_to_history, input_names
from eoscribe.io.read import read_on_threads
from eoscribe.io.strictness import Strictness
from eoscribe.io.write import compression_of, save_options, stage
from eoscribe.operations.convert import convert
from eoscribe.reprocessing.journal import Output
from eoscribe.reprocessing.journal_files import TAG
from eoscribe.reprocessing.steps import Step, load_step, name_in_parent, with_source
from eoscribe.schema.header import copy_header
from eoscribe.schema.product import Product, layout_of, with_header
from eoscribe.schema.registry import CONVERSIONS, group_of

_NOT_JOINED = "is not joined: only a conversion joins, and these inputs need none. Use eoscribe.concat for them."


@attrs.frozen
class Job:
    """One input, or all the inputs of a `group`, such as an orbit, that are joined into one product.

    A survey writes nothing, and only finds the groups to which its input belongs.
    `key` names the job in the journal, and `subfolder` is where in the output directory its files go.
    """

    key: str
    inputs: tuple[PathOrUrl, ...]
    stamp: Stamp | None
    subfolder: str = ""
    group: str | None = None
    is_survey: bool = False
    link: Path | None = None  # if the input was found as a symbolic link


@attrs.frozen
class Result:
    """What a worker sends back: its files with their final names, or an error.

    In an object store, a file is already under its final name if that was free.
    """

    staged: tuple[tuple[PathOrUrl, Output], ...] = ()
    warnings: tuple[Finding, ...] = ()
    error: str | None = None
    refusal: ProductError | None = None  # the error itself, if it has findings
    groups: tuple[str, ...] = ()
    missing_products: dict[str, str] = attrs.Factory(dict)  # the ids of those that the worker lacks, each with why


@attrs.frozen(kw_only=True)
class Task:
    """The work to do on each job. `folder` is where a step that is given by name may lie.

    An output's history gets a line that begins with the first of `history_starts` for which its format has room.
    """

    step: Step | str | None
    keywords: dict[str, Any]
    folder: str
    to: str | type[Product] | None
    history_starts: tuple[str, ...]
    directory: PathOrUrl
    out_of_range: OutOfRange
    compress: bool | None
    threads: int
    strictness: Strictness

    def __call__(self, job: Job) -> Result:
        files: list[tuple[PathOrUrl, Output]] = []
        warnings: list[Finding] = []
        try:
            with redirect_warnings(warnings.append):
                sources = [read_on_threads(path, None, None, None, self.threads) for path in job.inputs]
                products = self._products(sources, job)
                if job.is_survey:  # the warnings come again when the groups are made
                    return Result(groups=tuple(dict.fromkeys(map(group_of, products))))
                for product in products:
                    if job.group is None or group_of(product) == job.group:
                        files.append(self._stage(self._with_history(product, job), sources[0], job.subfolder))
        except (Exception, SystemExit) as failure:  # whatever a step does, it fails this job alone
            for file, _ in files:
                discard(file)
            refusal = failure if type(failure) is ProductError else None
            result = Result(error=_explained(failure, job.inputs), refusal=refusal)
        else:
            result = Result(staged=tuple(files))
        return attrs.evolve(result, warnings=tuple(self.strictness.unexpected(warnings)))

    def user_conversions(self) -> list[object]:
        """Return the user's own functions that convert to the task's product."""
        if not self.to:
            return []
        target = catalog.find(self.to).cls
        functions = [conversion.run for (_, cls), conversion in CONVERSIONS.items() if cls is target]
        return [function for function in functions if not name_in_parent(function).startswith("eoscribe:")]

    def _products(self, sources: list[Product], job: Job) -> list[Product]:
        products = []
        for source, path in zip(sources, job.inputs, strict=True):
            made = source if self.step is None else self._step_for(path)(source)
            products += list(made) if isinstance(made, Iterable) else [made]
            if not all(isinstance(product, Product) for product in products):
                raise UsageError(f"the step must return a product or a list of them, not {type(made).__name__}")
        if not self.to:
            return products
        target = catalog.find(self.to).cls
        if job.group is not None and len(products) > 1 and target in map(type, products):
            warn(warning("conversion-loss", job.group, _NOT_JOINED))
        return convert(products, target)

    def _step_for(self, path: PathOrUrl) -> Step:
        assert self.step is not None
        return with_source(functools.partial(load_step(self.step, self.folder), **self.keywords), path)

    def _with_history(self, product: Product, job: Job) -> Product:
        if job.group is not None and self.step is None:  # a joined file is then just what `convert` gives
            return product
        [name] = input_names(job.inputs[0]) if job.group is None else ["its granules"]
        product = with_header(product, copy_header(product.header))
        for start in self.history_starts:
            if add_to_history(product.header, layout_of(product), f"{start} {name}"):
                break
        return product

    def _stage(self, product: Product, source: Product, subfolder: str) -> tuple[PathOrUrl, Output]:
        compress = compression_of(source, self.compress) if type(product) is type(source) else self.compress
        options = save_options(product, compress, self.threads)
        # Whether the name may be taken is for the parent to decide.
        staged = stage(
            product,
            self.directory,
            options,
            out_of_range=self.out_of_range,
            overwrite=True,
            strictness=self.strictness,
            temporary=temporary_name(TAG),
        )
        name = posixpath.join(subfolder, staged.name)
        digest = sha256_of(staged.temporary)
        size = staged.temporary.stat().st_size
        file: PathOrUrl = staged.temporary
        if isinstance(self.directory, Url):
            file = _uploaded(staged.temporary, self.directory, name)
        _, time_or_tag = stamp_of(file) or (0, 0)
        return file, Output(name, size, time_or_tag, digest)


def _uploaded(temporary: Path, directory: Url, name: str) -> Url:
    """Put a file under its name if the store finds that free, and else under a temporary one."""
    url = directory / name
    try:
        with writing_to(url):
            try:
                object_stores.put(temporary, url, overwrite=False)
            except FileExistsError:
                url = directory / temporary_name(TAG)
                object_stores.put(temporary, url, overwrite=True)
        return url
    finally:
        discard(temporary)


def _explained(failure: BaseException, inputs: tuple[PathOrUrl, ...]) -> str:
    """Return an input's failure in one message."""
    if isinstance(failure, ReadError) and (failure.path,) == inputs:
        return failure.reason
    if isinstance(failure, EoscribeError):
        return str(failure)
    frames = traceback.extract_tb(failure.__traceback__)
    # The frame that tells the user most is their step's own, just below ours.
    step_frame = next((frame for frame in frames if frame.filename != __file__), frames[-1])
    where = f"{Path(step_frame.filename).name}, line {step_frame.lineno}"
    return printable(without_secrets(f"{type(failure).__name__}: {failure} ({where})"))
