"""What has been released keeps working: names, signatures, attributes, flags and stored results.

`python tests/test_released.py > tests/data/released.json` pins a new release.
"""

import argparse
import inspect
import io
import json
from pathlib import Path

import pytest

import locbb
from locbb.cli.parser import build_parser

DATA = Path(__file__).parent / "data"


def parameters(function):
    return [
        [name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
    ]


def examples():
    """One object of each class that users get to hold, exported or not."""
    points = [(0, 0), (4, 0), (0, 3)]
    problem = locbb.Problem(points)
    result, network = locbb.solve(problem), locbb.NetworkProblem([(0, 1)], [2])
    objectives = [
        *(locbb.AntiKCentrum(1), locbb.KCentrum(1), locbb.Expropriation(1), locbb.Detection(1)),
        *(locbb.GradualCover(1, 2), locbb.Huff(points), locbb.LimitedDistance(1), locbb.Power(2)),
        *(locbb.MaxCover(1), locbb.MinCover(1), locbb.Nuisance(), locbb.OrderedMedian([1])),
        *(locbb.TrimmedMean(0, 0), locbb.Custom(abs), locbb.Weber()),
    ]
    return [
        *(problem, network, network.locate([(0, 1)])[0], locbb.LinkedProblem(points, [[1, 1, 1]])),
        *(result, result.stats, result.stats.history[0], locbb.frontier(problem, [0])),
        *(locbb.Box((0, 0), (1, 1)), locbb.Rectangles(points, points), *objectives),
        locbb.read_points(io.StringIO("x,y\n1,2\n")),
    ]


def interface():
    held = {type(example).__name__: example for example in examples()}
    exported = {name: getattr(locbb, name) for name in locbb.__all__}
    attributes = {
        name: [key for key in dir(example) if key[0] != "_" or key == "__geo_interface__"]
        for name, example in held.items()
    }
    callables = {
        name: value
        for name, value in exported.items()
        if callable(value) and not name.endswith(("Error", "Warning", "Status"))
    }
    for name, keys in attributes.items():
        methods = {f"{name}.{key}": getattr(held[name], key) for key in keys}
        callables |= {key: method for key, method in methods.items() if inspect.ismethod(method)}
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        "names": {"locbb": sorted(exported), "Status": [s.value for s in locbb.Status]}
        | attributes,
        "signatures": {name: parameters(value) for name, value in callables.items()},
        "flags": {
            command: {
                flag: {"bare": action.nargs == 0, "choices": list(action.choices or ())}
                for action in parser._actions
                for flag in action.option_strings
            }
            for command, parser in commands.choices.items()
        },
    }


@pytest.fixture(scope="module")
def both():
    return json.loads((DATA / "released.json").read_text()), interface()


def test_every_released_name_and_attribute_is_there(both):
    released, today = both
    for owner, names in released["names"].items():
        assert set(names) <= set(today["names"][owner]), owner


def test_every_released_call_still_binds(both):
    released, today = both
    for name, old in released["signatures"].items():
        new = today["signatures"][name]
        # p=None means what p=1 did, in every call that was possible then.
        old = [[*x[:2], "None"] if x == ["p", "KEYWORD_ONLY", "1"] else x for x in old]
        positional = [entry for entry in old if entry[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert [entry for entry in old if entry not in new] == [], name
        added = [entry for entry in new if entry not in old and not entry[1].startswith("VAR")]
        assert all(default is not None for *_, default in added), name


def test_every_released_flag_takes_what_it_took(both):
    released, today = both
    for command, flags in released["flags"].items():
        for flag, old in flags.items():
            new = today["flags"][command][flag]
            assert new["bare"] == old["bare"], flag
            assert set(old["choices"]) <= set(new["choices"]), flag


def test_a_stored_result_of_version_1_opens():
    saved = json.loads((DATA / "result-v1.json").read_text())
    assert locbb.read_points(DATA / "result-v1.json").points.tolist() == saved["locations"]


if __name__ == "__main__":
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in interface().items()
    )
    print("{" + ",\n".join(sections) + "}")
