"""The user's step: finding it by name, and naming it."""

import functools
import inspect
import pkgutil
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.parallel.signals import handle_signals
from eoscribe.schema.product import Product

Step = Callable[..., Product | Iterable[Product]]

MAIN_IN_WORKERS = "__mp_main__"  # the name under which multiprocessing imports the parent's script


class Call(NamedTuple):
    function: Any
    positional: tuple[Any, ...]
    keywords: dict[str, Any]


def load_step(step: Step | str, folder: str) -> Step:
    """Return the function that "module:function" names. The module may also lie in `folder`."""
    found: Any = step
    if isinstance(step, str):
        if ":" not in step:
            raise UsageError(f"a step is named as module:function, not {quoted(step)}")
        if folder not in sys.path:
            sys.path.append(folder)
        try:
            found = pkgutil.resolve_name(importable_name(step))
        except Exception as cause:  # importing runs the user's code
            handle_signals()
            module = getattr(sys.modules.get(step.partition(":")[0]), "__file__", None)
            where = f" from {module}" if module else ""
            raise UsageError(
                f"the step {quoted(step)} cannot be loaded{where}: {type(cause).__name__}: {cause}"
            ) from cause
    if not callable(found):
        raise UsageError(f"the step must be a function, not {type(found).__name__}")
    loaded: Step = found
    return loaded


def importable_name(step: str) -> str:
    """Return "module:function" for a step that may be named as "module.py:function"."""
    return step.replace(".py:", ":")


def without_partials(step: Any) -> Call:
    """Return the function inside any `functools.partial`, with the arguments that those give it."""
    positional: tuple[Any, ...] = ()
    keywords: dict[str, Any] = {}
    while isinstance(step, functools.partial):
        positional = (*step.args, *positional)
        keywords = step.keywords | keywords
        step = step.func
    return Call(step, positional, keywords)


def step_name(step: Any) -> str:
    """Return "module:name" of a function, a class or a callable object. Our own private modules are not named."""
    function = without_partials(step).function
    named = function if hasattr(function, "__qualname__") else type(function)
    module = "eoscribe" if str(named.__module__).startswith("eoscribe.") else named.__module__
    return f"{module}:{named.__qualname__}"


def name_in_parent(thing: Any) -> str:
    """Return a name like `step_name`'s that is the same in a worker, where the script has another module name."""
    return step_name(thing).replace(f"{MAIN_IN_WORKERS}:", "__main__:")


def check_callable(step: Step, keywords: Mapping[str, Any]) -> None:
    """Refuse a step whose parameters do not fit what it will be given."""
    call = without_partials(with_source(functools.partial(step, **keywords), None))
    try:
        signature = inspect.signature(call.function, follow_wrapped=False)  # a decorator may supply arguments
    except (TypeError, ValueError):
        return
    positional = (*call.positional, None)  # None stands for the product
    try:
        # First without the missing arguments, since a misspelt keyword says more than the one that it leaves out.
        signature.bind_partial(*positional, **call.keywords)
        signature.bind(*positional, **call.keywords)
    except TypeError as cause:
        raise UsageError(
            f"the step {step_name(step)} cannot be called: {cause}. It gets a product, and the keywords of "
            "params (--param KEY=VALUE) and aux (--aux KEY=FILE)"
        ) from None


def with_source(step: Step, source: object) -> Step:
    """Return a step that is given its input's path, if it has a required parameter `source` after its first."""
    try:
        _, *others = inspect.signature(step).parameters.values()
    except (TypeError, ValueError):
        return step
    untyped_step: Any = step
    for parameter in others:
        if parameter.name == "source" and parameter.default is parameter.empty:
            if parameter.kind is parameter.POSITIONAL_ONLY:
                return lambda product: untyped_step(product, source)
            if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
                return functools.partial(untyped_step, source=source)
    return step
