"""Draw the pictures of the README and the tutorial, in docs/images."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import locbb
from locbb.cli.demo import read_towns
from locbb.reporting.plots import style

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def save(name: str, panels: dict[str, Callable]) -> None:
    """Save with a palette, which takes a third of the space."""
    path, figure = IMAGES / f"{name}.png", style.panels(panels)
    credit = "Towns: GeoNames, CC BY 4.0"
    figure.supxlabel(credit, x=0.995, ha="right", fontsize=7, color=style.MUTED)
    figure.savefig(path, dpi=130, bbox_inches="tight")
    picture = Image.open(path).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)


def main() -> None:
    towns = read_towns()
    people = towns.weights
    yard = locbb.solve(locbb.Problem(towns, np.where(people > 500_000, -2 * people, people)))
    pair = locbb.solve(locbb.Problem(towns, p=2, min_distance=20))
    maps = {
        "One facility: towns attract, big cities repel": yard.plot,
        "Two facilities, 20 km from every town": pair.plot,
    }
    save("demo", maps)
    search = {
        "Where the search looked": partial(yard.plot, kind="cells"),
        "How the gap closed": partial(pair.plot, kind="history"),
    }
    save("search", search)


if __name__ == "__main__":
    main()
