"""The commands and their options."""

import argparse
import re
import textwrap
from typing import Any

from locbb import _core
from locbb.api.solving import METHODS
from locbb.cli import demo, files, frontier, objectives, output, rules, solve
from locbb.reading.distances.pairs import Pairs

_EXAMPLES = {
    "locbb": """
        locbb demo
        locbb solve customers.csv --weight orders --region county.shp --plot map.png
        locbb solve --help""",
    "solve": """
        locbb solve customers.csv --weight orders
        locbb solve customers.xlsx -p 3 --region county.shp --output sites.gpkg --plot map.png
        locbb solve towns.csv -p 12 --weight people --within 50,100 --report depots.html
        locbb solve homes.csv --objective maximin --exclude lakes.geojson
        locbb solve towns.csv --objective max-cover:25 --existing clinics.csv --json
        locbb solve towns.csv --where state=Ohio --region states.geojson --region-where name=Ohio
        locbb solve stores.csv --by state --output depots.csv
        locbb solve towns.csv -p 5 --candidates plots.csv --output chosen.csv
        locbb solve towns.csv --objective set-cover:30 --candidates demand
        locbb solve shops.csv --candidates plots.csv --opening-cost rent --capacity pallets --split
        locbb solve --matrix trips.csv --pairs from,to,minutes --weight people -p 5""",
    "frontier": """
        locbb frontier homes.csv -p 2 --plot frontier.png
        locbb frontier towns.csv -p 1..10 --plot gains.png
        locbb frontier homes.csv --distances 0,0.5,1,2 --output frontier.csv""",
    "demo": """
        locbb demo --plot demo.png""",
}
_STATUS = "exit status: 0 with a solution, 1 without one, 2 for bad input, 130 for Ctrl-C"


def build_parser() -> argparse.ArgumentParser:
    """The parser. Each command leaves its function in `run`."""
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="locbb",
        description="Place facilities, and prove that no other choice is better.",
        epilog=_epilog("locbb"),
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"locbb {_core.version}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, summary: str, run: object) -> argparse.ArgumentParser:
        reads = name != "demo"
        child = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            usage=f"locbb {name} {'FILE ' if reads else ''}[options]",
            prog=f"locbb {name}",
            epilog=f"{objectives.listing()}\n\n" * reads + _epilog(name),
            formatter_class=layout,
            allow_abbrev=False,  # so that a new option never breaks a script
        )
        child.set_defaults(run=run)
        return child

    solving = command("solve", "place facilities among the points of a file", solve.run)
    tracing = command(
        "frontier", "trace the cost of keeping away, or what one more facility buys", frontier.run
    )
    for child in (solving, tracing):
        _add_input(child)
        _add_model(child, frontier=child is tracing)
        rules.add_options(child)
        _add_search(child)
        output.add_options(child, frontier=child is tracing)
    demo.add_options(command("demo", "solve problems on real towns, and write a report", demo.run))
    return parser


def _epilog(name: str) -> str:
    examples = textwrap.indent(textwrap.dedent(_EXAMPLES[name]), "  ")
    return f"examples:{examples}\n\n{_STATUS}"


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="demand points: CSV, TSV, xlsx, GeoJSON, shapefile, GeoPackage or TSPLIB; - for "
        "standard input. FILE:LAYER picks a sheet or a layer, here and in the other files",
    )
    add = parser.add_argument_group(
        "your own distances",
        "FILE and --candidates are then optional, for weights and for maps. They are\n"
        "matched by name. --existing, --exclude and --protected take NAME,NAME,... or a\n"
        "file of names.",
    ).add_argument
    add("--matrix", metavar="FILE", help="a row for each point, a column for each site, with names")
    add(
        "--pairs",
        type=_pairs,
        metavar="DEMAND,SITE,DISTANCE",
        help="--matrix has a row for each pair, with these columns",
    )
    add = parser.add_argument_group(
        "reading FILE", "COL is a name, or a number from 1"
    ).add_argument
    add("--x", metavar="COL", help="x, easting or longitude (default: by its name)")
    add("--y", metavar="COL", help="y, northing or latitude (default: by its name)")
    add("--z", metavar="COL", help="a third coordinate")
    add("--weight", metavar="COL", help="weights (default: a column called weight, else 1)")
    add("--name", metavar="COL", help="the rows' names (default: a column called name or id)")
    add("--where", **_where("keep only the rows with this value"))
    add("--by", metavar="COL", help="solve once for each value of this column")
    add("--encoding", metavar="NAME", help="such as cp1252 or cp932 (default: detected)")
    add("--separator", metavar="CHAR", help="such as ';', tab or space (default: detected)")
    add("--decimal", metavar="CHAR", choices=(".", ","), help=". or , (default: detected)")
    add("--layer", metavar="NAME", help="the sheet or layer")
    add("--crs", help="the coordinate system, such as EPSG:25832 (default: the file's)")
    add("--planar", action="store_true", help="the coordinates are not degrees, despite the file")


def _add_model(parser: argparse.ArgumentParser, *, frontier: bool) -> None:
    add = parser.add_argument_group("the problem").add_argument
    ranged = "solve for each number" if frontier else "the best number"
    add(
        "-p",
        type=rules.count,
        metavar="N|LEAST..MOST",
        help=f"the number of new facilities, or {ranged} in a range (default: 1; with "
        "--opening-cost or set-cover, any number)",
    )
    add("--objective", default="weber", metavar="NAME[:ARG,...]", help="see below (default: weber)")
    add(
        "--metric",
        type=_metric,
        metavar="M",
        help="euclidean, manhattan, chebyshev, sphere, or a number q for lq (default: sphere, "
        "in km, for longitude and latitude; else euclidean)",
    )
    add(
        "--region",
        metavar="FILE",
        help="polygons where facilities may stand, or 'anywhere' (default: the points' convex "
        "hull; on the sphere, the globe)",
    )
    add("--exclude", metavar="FILE", action="append", help="forbidden polygons; may be repeated")
    add("--region-where", **_where("keep only these features of --region"))
    add("--exclude-where", **_where("keep only these features of --exclude"))
    add("--candidates", metavar="FILE", help="the only sites allowed, or 'demand' for the points")
    add("--existing", metavar="FILE", help="facilities that already serve demand")
    if frontier:
        add(
            "--distances",
            type=_numbers,
            metavar="D,D,...",
            help="the minimum distances to try (default: from 0 to the largest possible)",
        )
    add(
        "--min-distance",
        type=rules.number_or_name,
        default=0.0,
        metavar="D|COL",
        help="from protected points: one distance, or their column of distances"
        + "; only with a range of p" * frontier,
    )
    add("--protected", metavar="FILE", help="the points to keep away from (default: the demand)")
    add("--separation", type=float, default=0.0, metavar="D", help="between two new facilities")


def _add_search(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the search").add_argument
    add("--method", choices=METHODS, metavar="NAME", help=f"{', '.join(METHODS)} (default: auto)")
    add("--rtol", type=float, metavar="R", help="the relative gap to prove (default: 1e-6)")
    add("--atol", type=float, metavar="A", help="the absolute gap that also suffices")
    add("--time-limit", type=float, metavar="S", help="in seconds, for each solve")
    add("--node-limit", type=float, metavar="N", help="the most cells to bound")
    add("--memory-limit", type=_size, metavar="SIZE", help="such as 500M or 2G")
    add("--threads", type=int, metavar="N", help="(default: all cores)")
    add("--seed", type=int, metavar="N", help="for the heuristics (default: 0)")


def _where(meaning: str) -> dict[str, Any]:
    return {"metavar": "COL=VALUE", "action": "append", "help": f"{meaning}; may be repeated"}


def _metric(text: str) -> str | float:
    return rules.number_or_name(text.lower())


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0,1.5,3") from None


def _pairs(text: str) -> Pairs:
    parts = files.listed(text)
    if len(parts) != 3:
        raise argparse.ArgumentTypeError(f"{text!r} is not three columns, such as from,to,minutes")
    return Pairs(*parts)


def _size(text: str) -> int:
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?(?:E\d\d?)?) ?([KMGT]?)I?B?", text.upper())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 2G")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " "))
