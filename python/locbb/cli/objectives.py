"""`--objective NAME[:ARG,...]`, for every objective that the package exports."""

import difflib
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

import locbb
from locbb.errors import InputError
from locbb.problems.objectives.base import Objective


def _catalogue() -> dict[str, type[Objective]]:
    """The classes by their name in lower case with hyphens. `Custom` needs Python."""
    exported = {name: getattr(locbb, name) for name in locbb.__all__ if name != "Custom"}
    return {
        re.sub(r"(?<!^)(?=[A-Z])", "-", name).lower(): kind
        for name, kind in exported.items()
        if isinstance(kind, type) and issubclass(kind, Objective)
    }


def _usage(name: str, kind: type[Objective]) -> str:
    shown = {"lambdas": "L1,L2,...", "competitors": "FILE"}
    parts = [
        shown.get(key, key.upper()) if p.default is p.empty else f"[{key}={p.default}]"
        for key, p in inspect.signature(kind).parameters.items()
    ]
    return f"{name}:{','.join(parts)}" if parts else name


def listing() -> str:
    """All objectives with their arguments, for the help."""
    usages = "  ".join(_usage(name, kind) for name, kind in _catalogue().items())
    lines = textwrap.wrap(usages, 76, break_on_hyphens=False, break_long_words=False)
    return "\n  ".join(["objectives (arguments in order, or as key=value):", *lines])


def parse(text: str, read_sites: Callable[[str], object]) -> Objective:
    """The objective that `text` names. Competitors come from a file, through `read_sites`."""
    spelled, _, listed = text.partition(":")
    name, kind = _look_up(spelled)
    positional: list[Any] = []
    keywords: dict[str, Any] = {}
    for part in filter(None, map(str.strip, listed.split(","))):
        if keyed := re.fullmatch(r"([a-z_-]+)=(.*)", part):
            keywords[keyed[1].replace("-", "_")] = _value(keyed[2])
        else:
            positional.append(_value(part))
    signature = inspect.signature(kind)
    if "lambdas" in signature.parameters and positional:
        positional = [positional]
    try:
        call = signature.bind(*positional, **keywords)
    except TypeError as error:
        raise InputError(f"--objective {text}: {error}; write {_usage(name, kind)}") from None
    if "competitors" in call.arguments:
        call.arguments["competitors"] = read_sites(str(call.arguments["competitors"]))
    return kind(*call.args, **call.kwargs)


def _look_up(spelled: str) -> tuple[str, type[Objective]]:
    catalogue = _catalogue()
    wanted = re.sub(r"[-_ ]", "", spelled.lower()).replace("centre", "center")
    for name, kind in catalogue.items():
        if name.replace("-", "") == wanted:
            return name, kind
    near = difflib.get_close_matches(wanted, catalogue, n=1)
    cure = f"did you mean {near[0]}? Choose" if near else "choose"
    raise InputError(f"--objective {spelled!r} is unknown; {cure} from {', '.join(catalogue)}")


def _value(text: str) -> int | float | str:
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return text
