"""The list of commands. Each one's module is imported when it is used, so `--help` needs none of them."""

import contextlib
import gc
import importlib
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup


class Listed(NamedTuple):
    """A command. `function` is "MODULE:NAME" in this package, and `summary` the first sentence of its docstring."""

    function: str
    summary: str
    runs_a_step: bool = False


# The help lists them in this order.
COMMANDS = {
    "list": Listed("products:list_products", "List the products."),
    "describe": Listed("products:describe_product", "Show a product's variables, header and flags."),
    "template": Listed("products:print_template", "Print a product's header file, to fill in for `eoscribe write`."),
    "info": Listed("info:info", "Summarise a file: its product, coverage, header and variables."),
    "stac": Listed(
        "stac:stac", "Print a STAC item for each product as one line of JSON, or write a static catalogue of them."
    ),
    "validate": Listed(
        "validate:validate", "Check files, or every product under a directory, against their specifications."
    ),
    "inventory": Listed(
        "inventory:inventory", "Show what an archive holds of each product and satellite, with its gaps and overlaps."
    ),
    "diff": Listed("diff:diff", "Compare two files, or the products of two directories, field by field."),
    "write": Listed("write:write", "Write a product from each plain data file."),
    "convert": Listed(
        "convert:convert", "Convert files to another product, or without --to rewrite them as the specification has it."
    ),
    "cut": Listed("cut:cut", "Write the rows of each product that lie in a period, in a box, or in both."),
    "reprocess": Listed("reprocess:reprocess", "Apply a step or a conversion to many files.", runs_a_step=True),
    "report": Listed("report:report", "Say what the journal knows of a delivery, and whether the files agree with it."),
    "synth": Listed("synth:synth", "Write synthetic products."),
    "plot": Listed("plot:plot_file", "Draw a file's quick look."),
    "declare": Listed("declare:declare", "Write a product's declaration from sample files."),
}

# The context's object when the process is the command's own, and no other program's.
OWN_PROCESS = object()

_BLAS_THREADS = "OPENBLAS_NUM_THREADS"


class LazyCommands(TyperGroup):
    """Holds only the name and the summary of each command, until one is asked for."""

    def __init__(self, **settings: Any) -> None:
        settings["commands"] = {name: TyperCommand(name, help=listed.summary) for name, listed in COMMANDS.items()}
        super().__init__(**settings)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        TyperGroup(commands=dict(self.commands)).format_commands(ctx, formatter)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as failure:  # the class of an unknown option's error depends on typer's version
            if getattr(failure, "option_name", None) == "--load":
                ctx.fail(f"Put --load before the command: eoscribe --load FILE.py {ctx.invoked_subcommand} ...")
            raise

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in COMMANDS:
            return None
        if ctx.obj is not OWN_PROCESS or COMMANDS[cmd_name].runs_a_step:
            return load_command(cmd_name)
        ctx.call_on_close(gc.freeze)  # or Python searches all that the command imported for garbage as it ends
        with _one_blas_thread(), _no_collector():
            return load_command(cmd_name)


def load_command(name: str) -> Any:
    """Import a command, and return it with its options."""
    from eoscribe.cli.status import with_exit_status

    module, _, function = COMMANDS[name].function.partition(":")
    run = getattr(importlib.import_module(f"eoscribe.cli.{module}"), function)
    alone = typer.Typer(add_completion=False, rich_markup_mode=None)
    alone.command(name)(with_exit_status(run))
    return typer.main.get_command(alone)


@contextlib.contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Importing numpy starts a busy thread on each core, for algebra that no command needs."""
    if _BLAS_THREADS in os.environ:
        yield
        return
    os.environ[_BLAS_THREADS] = "1"
    try:
        yield
    finally:
        del os.environ[_BLAS_THREADS]


@contextlib.contextmanager
def _no_collector() -> Iterator[None]:
    """What is imported stays to the end, so searching it for garbage is wasted, now and later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
