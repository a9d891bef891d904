"""What the pictures of listed sites show."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import locbb

HOMES, PLOTS = [(0, 0), (4, 0), (10, 1)], [(1, 0), (9, 2), (30, 30), (4, 0)]
TABLE = [[2, 9, 4, 1], [8, 1, 4, 1], [np.inf, np.inf, np.inf, 2]]


def drawn(problem):
    figure = Figure()
    ax = locbb.solve(problem).plot(figure.add_subplot())
    figure.draw_without_rendering()
    return ax


def scattered(ax):
    return [layer.get_offsets().tolist() for layer in ax.collections]


@pytest.mark.filterwarnings("ignore:p is 5")
@pytest.mark.parametrize("p", [1, 2, 5])
def test_a_map_shows_open_and_struck_candidates(p):
    path = {"edges": [(0, 1), (1, 2), (2, 3), (3, 4)], "lengths": [1] * 4, "protected": [3]}
    for problem in [
        locbb.Problem(HOMES, p=p, candidates=PLOTS, min_distance=0.5),
        locbb.MatrixProblem(np.ones((3, 4)), p=p, points=HOMES, candidates=PLOTS, exclude=3),
        locbb.MatrixProblem(np.ones((3, 4)), p=p, candidates=PLOTS, exclude=3),
        locbb.NetworkProblem(
            **path, p=p, coordinates=[*PLOTS, (0, 0)], candidates=range(4), min_distance=0.5
        ),
    ]:
        ax = drawn(problem)
        assert [[1, 0], [9, 2], [30, 30]] in scattered(ax)
        assert [[4, 0]] in scattered(ax)
        assert ax.get_xlim()[1] > 30
        assert {"candidate", "struck out"} <= {text.get_text() for text in ax.get_legend().texts}


def test_a_matrix_without_coordinates_shows_who_travels_how_far():
    named = dict(zip(["$a^$", "b", "c", "d"], np.transpose(TABLE), strict=True))
    cover = locbb.MaxCover(3)
    ax = drawn(locbb.MatrixProblem(named, objective=cover, existing="b", exclude="d"))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$a^$", "b (existing)"]
    assert np.round(scattered(ax)[0]).tolist() == [[2, 0], [1, 1]]
    assert "Infeasible" in drawn(locbb.MatrixProblem(TABLE, exclude=3)).get_title("left")


def test_cells_are_not_drawn_for_listed_sites():
    with pytest.raises(locbb.UnsupportedError):
        locbb.solve(locbb.Problem(HOMES, candidates=PLOTS)).plot(kind="cells")
