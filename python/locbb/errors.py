"""The errors and warnings that locbb raises on purpose."""

import importlib
from typing import Any


class InputError(ValueError):
    """An argument is wrong. The message names it, the first bad row and the cure."""


class UnsupportedError(ValueError):
    """No solver takes this combination. The message names the nearest one that has a solver."""


class InputWarning(UserWarning):
    """The input was taken, but may well be a mistake. The result's remarks say the same."""


def require(module: str) -> Any:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise ImportError(
            f"this needs {package}: install it with `pip install {package}`"
        ) from error
