"""The errors that locbb raises on purpose."""

import importlib
from typing import Any


class InputError(ValueError):
    """An argument is wrong. The message names it, the first bad row and the cure."""


class UnsupportedError(ValueError):
    """No solver takes this combination. The message names the nearest one that has a solver."""


def require(module: str, extra: str) -> Any:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}: install it with `pip install 'locbb[{extra}]'`"
        ) from error
