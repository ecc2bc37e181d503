"""The public surface: as sections of the manual, and as the lines that a test pins.

`python -m scripts.surface` prints those lines.
"""

import importlib
import inspect
import textwrap
from collections.abc import Iterator
from enum import Enum
from typing import Any

import attrs
import typer.main

from eoscribe.cli import app
from eoscribe.cli.commands import COMMANDS, load_command
from eoscribe.common.findings import CODES

MODULES = ("eoscribe", "eoscribe.synthetic", "eoscribe.declare", "eoscribe.products")


def exported(module: str) -> Iterator[tuple[str, Any]]:
    loaded = importlib.import_module(module)
    return ((name, getattr(loaded, name)) for name in sorted(loaded.__all__))


def commands() -> dict[str, Any]:
    return {name: load_command(name) for name in COMMANDS}


def shared_options() -> list[Any]:
    """Return the options that go before the command."""
    return list(typer.main.get_command(app).params)


def placeholder(option: Any) -> str:
    return option.metavar or ""


def parameters(function: Any) -> list[str]:
    """Return the parameters without their annotations. A default that is no plain value shows as `...`."""
    shown = []
    for p in inspect.signature(function).parameters.values():
        if p.kind is p.KEYWORD_ONLY and not any(text.startswith("*") for text in shown):
            shown.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        is_plain = p.default is None or type(p.default) in (bool, int, float, str, tuple)
        default = "" if p.default is p.empty else f"={p.default!r}" if is_plain else "=..."
        if p.name not in ("self", "cls") or (inspect.isfunction(function) and p.name == "cls"):
            shown.append(f"{stars}{p.name}{default}")
    public = [text for text in shown if not text.startswith("_")]
    return public[:-1] if public[-1:] == ["*"] else public


def signature(name: str, function: Any) -> str:
    return f"{name}({', '.join(parameters(function))})"


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """Yield the methods and properties that eoscribe gives a class."""
    for name in sorted(dir(cls)):
        member = inspect.getattr_static(cls, name)
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        is_ours = inspect.isfunction(function) and function.__module__.startswith("eoscribe")
        if is_ours and not name.startswith("_") and name != "quicklook":
            yield name, member if isinstance(member, property) else getattr(cls, name)


def fields(cls: type) -> list[Any]:
    return [field for field in attrs.fields(cls) if not field.name.startswith("_")] if attrs.has(cls) else []


def is_declaration(module: str, thing: Any) -> bool:
    """Of these classes, only the constructor is public."""
    return module == "eoscribe.declare" and inspect.isclass(thing) and not issubclass(thing, Enum)


def shows_constructor(module: str, cls: Any) -> bool:
    """Users get some classes, and never make one."""
    if not is_declaration(module, cls) or cls.__name__ in ("ParsedFile", "Rule", "Variable"):
        return False
    return hasattr(cls, "_fields") or (cls.__init__ is not object.__init__ and not hasattr(cls, "__attrs_post_init__"))


def takes_options(cls: type) -> bool:
    """A class for a `with` statement has no fields to show its arguments."""
    return hasattr(cls, "__enter__")


def pinned() -> Iterator[str]:
    for module in MODULES:
        for name, thing in exported(module):
            full = f"{module}.{name}"
            if inspect.isfunction(thing) or shows_constructor(module, thing):
                yield signature(full, thing)
            elif not inspect.isclass(thing) or is_declaration(module, thing):
                yield full
            else:
                yield from _pinned_class(full, thing)
    yield from (f"eoscribe {flag}" for option in shared_options() for flag in option.opts)
    for name, command in commands().items():
        yield " ".join(["eoscribe", name, *(p.metavar for p in command.params if p.param_type_name == "argument")])
        options = (p for p in command.params if p.param_type_name == "option")
        yield from (f"eoscribe {name} {flag}" for p in options for flag in (*p.opts, *p.secondary_opts))
    yield from (f"finding {code}" for code in CODES)


def _pinned_class(full: str, cls: type) -> Iterator[str]:
    yield signature(full, cls) if takes_options(cls) else full
    if issubclass(cls, Enum):
        yield from (f"{full}.{name} = {member.value!r}" for name, member in cls.__members__.items())
    yield from (f"{full}.{f.name}{' (required)' * (f.default is attrs.NOTHING)}" for f in fields(cls))
    yield from (f"{full}.{name}" for name in getattr(cls, "_fields", ()))
    if takes_options(cls):
        yield from (f"{full}.{name}" for name in inspect.get_annotations(cls))
    if not issubclass(cls, Enum) or not cls.__members__:
        for name, member in members(cls):
            yield f"{full}.{name}" if isinstance(member, property) else signature(f"{full}.{name}", member)
    if layout := getattr(cls, "__layout__", None):
        findings = dict.fromkeys(f"finding {rule.code}" for rule in layout.rules)
        yield from (f"{layout.id} {word}" for word in (*layout.variants, *findings))


def api_sections() -> Iterator[str]:
    for module in MODULES:
        yield f"## {module}"
        things = dict(exported(module))
        if module == "eoscribe.products":
            yield from _product_sections(things)
            continue
        for name, thing in sorted(things.items(), key=lambda pair: not inspect.isfunction(pair[1])):
            if inspect.isfunction(thing) or inspect.isclass(thing):
                yield from _section(module, name, thing)


def _section(module: str, name: str, thing: Any) -> Iterator[str]:
    yield f"### {name}"
    if inspect.isfunction(thing) or takes_options(thing) or shows_constructor(module, thing):
        yield f"```text\n{textwrap.fill(signature(name, thing), 100, subsequent_indent='    ')}\n```"
    yield _markdown(inspect.getdoc(thing) or "")
    if inspect.isclass(thing) and not is_declaration(module, thing):
        names = [*(field.name for field in fields(thing)), *getattr(thing, "_fields", ())]
        lines = [f"- {', '.join(f'`{name}`' for name in names)}"] if names else []
        if lines := lines + [_member_line(key, member) for key, member in members(thing)]:
            yield "\n".join(lines)


def _member_line(name: str, member: Any) -> str:
    summary = " ".join((inspect.getdoc(member) or "").partition("\n\n")[0].split())
    return f"- `{name if isinstance(member, property) else signature(name, member)}`{': ' * bool(summary)}{summary}"


def _product_sections(things: dict[str, Any]) -> Iterator[str]:
    for name, cls in things.items():
        if layout := getattr(cls, "__layout__", None):
            yield f"### {name}"
            yield f"[{layout.id}](products/{layout.id}.md), with `{layout.header.__name__}`. {layout.title}."
            if lines := [_member_line(key, member) for key, member in members(cls)]:
                yield "\n".join(lines)
    yield "### Flags, codes and header groups"
    headers = {cls.__layout__.header for cls in things.values() if hasattr(cls, "__layout__")}
    others = {
        name: thing for name, thing in things.items() if not hasattr(thing, "__layout__") and thing not in headers
    }
    yield "\n".join(f"- `{name}`: {(inspect.getdoc(thing) or '').splitlines()[0]}" for name, thing in others.items())


def _markdown(docstring: str) -> str:
    """Turn the "Args:" and "Raises:" paragraphs into lists."""
    paragraphs = []
    for paragraph in docstring.split("\n\n"):
        heading, _, rest = paragraph.partition("\n")
        if heading in ("Args:", "Raises:"):
            entries = (line.partition(": ") for line in textwrap.dedent(rest).replace("\n    ", " ").splitlines())
            paragraph = "\n".join(f"- {'Raises ' * (heading == 'Raises:')}`{key}`: {text}" for key, _, text in entries)
        paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)


if __name__ == "__main__":
    print("\n".join(pinned()))
