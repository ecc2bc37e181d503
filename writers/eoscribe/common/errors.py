"""The exceptions and the warning that eoscribe raises."""

import importlib
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from eoscribe.common.findings import Finding, for_command_line
from eoscribe.common.messages import counted, printable


class EoscribeError(Exception):
    """The base of every error that eoscribe raises."""

    def __reduce__(self) -> tuple[Any, ...]:
        # By default pickle calls the class with the message, but the subclasses take other arguments.
        return _restore, (type(self), self.args), self.__dict__ | {"errno": getattr(self, "errno", None)}


def _restore(cls: type[EoscribeError], args: tuple[Any, ...]) -> EoscribeError:
    restored = cls.__new__(cls)
    restored.args = args
    return restored


class UsageError(EoscribeError, ValueError):
    """An argument makes no sense: an unknown product, variant, option or file name."""


class ProductError(EoscribeError, ValueError):
    """A product cannot be built, named or written. `findings` lists every reason."""

    def __init__(self, product: str, action: str, findings: Iterable[Finding]) -> None:
        self.product = product
        self._action = action
        self.findings = tuple(findings)
        lines = [f"{product} cannot be {action} ({counted(len(self.findings), 'problem')})"]
        super().__init__("\n  ".join(lines + [printable(str(finding)) for finding in self.findings]))

    def _for_command_line(self) -> "ProductError":
        return ProductError(self.product, self._action, map(for_command_line, self.findings))


class ReadError(EoscribeError):
    """A file cannot be read. `code` is the finding code that `validate` gives it."""

    def __init__(self, path: Path | str, code: str, reason: str) -> None:
        self.path = path
        self.code = code
        self.reason = reason
        super().__init__(printable(f"{path}: {reason}"))


class WriteError(EoscribeError, OSError):
    """The file system refused the file. Whatever had the final name before is unharmed."""

    def __init__(self, path: Path | str, reason: str, errno: int | None = None) -> None:
        super().__init__(printable(f"{path}: {reason}"))
        self.path = path
        self.reason = reason
        self.errno = errno


class OutputExistsError(WriteError, FileExistsError):
    """The final name is taken, and `overwrite` was not asked for."""


class MissingExtraError(EoscribeError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, extra: str, module: str) -> None:
        self.extra = extra
        super().__init__(
            f"this needs {module}, from the extra '{extra}'. Install it with: pip install 'eoscribe[{extra}]' "
            f"(in a checkout: pip install '.[{extra}]')"
        )


class EoscribeWarning(UserWarning):
    """Something was done that the caller should know of. `finding` says what, and the text also names the file."""

    def __init__(self, finding: Finding, about: str = "") -> None:
        super().__init__(finding)
        self.finding = finding
        self._about = about

    def __str__(self) -> str:
        return printable(f"{self.finding} [{self._about}]" if self._about else str(self.finding))


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        raise MissingExtraError(extra, module.partition(".")[0]) from cause


class UnderivableError(Exception):
    """The data does not give a derived value. `finding` says why. It never reaches the user."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding
