"""One facility among 1000 points, against general solvers: `python benchmarks/peers.py`.

MAiNGO and SCIP get the same region and tolerance, and only their solve is timed. One that runs out
of time is marked "at least". SciPy's optimisers prove nothing, so their misses are counted.
"""

import time

import numpy as np
from scipy import optimize

import locbb
from common import duration, geometric_mean, paper_tolerance, prove, ratio, signed, table, timed

N, SECONDS = 1000, 30
SQUARE = locbb.Box((0, 0), (1, 1))
RIVALS = np.array([(0.3, 0.3), (0.7, 0.6), (0.2, 0.8)])


def maingo(term, points, weights, tolerance):
    """Minimise the sum of `term(maingopy, dx, dy, row)`. Returns the value and the seconds."""
    import maingopy

    class Sum(maingopy.MAiNGOmodel):
        def get_variables(self):
            unit = maingopy.Bounds(0, 1)
            return [
                maingopy.OptimizationVariable(unit, maingopy.VT_CONTINUOUS, axis) for axis in "xy"
            ]

        def evaluate(self, place):
            total, container = 0, maingopy.EvaluationContainer()
            for row, (x, y) in enumerate(points.tolist()):
                total = total + float(weights[row]) * term(
                    maingopy, place[0] - x, place[1] - y, row
                )
            container.objective = total
            return container

    model = Sum()
    solver = maingopy.MAiNGO(model)
    solver.set_option("epsilonA", tolerance)
    solver.set_option("epsilonR", 1e-9)
    solver.set_option("maxTime", SECONDS)
    # Its local searches only slow it down here.
    for off in ("PRE_maxLocalSearches", "UBP_solverBab", "loggingDestination", "writeResultFile"):
        solver.set_option(off, 0)
    _, seconds = timed(solver.solve, budget=0)
    return solver.get_objective_value(), seconds


def scip(points, weights, tolerance):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    x, y = model.addVar(ub=1), model.addVar(ub=1)
    lengths = [model.addVar(ub=2**0.5) for _ in weights]
    for (a, b), w, length in zip(points.tolist(), weights, lengths, strict=True):
        distance = pyscipopt.sqrt((x - a) ** 2 + (y - b) ** 2)
        model.addCons(distance <= length if w > 0 else distance >= length)
    model.setObjective(
        pyscipopt.quicksum(float(w) * d for w, d in zip(weights, lengths, strict=True))
    )
    model.setParams({"limits/absgap": tolerance, "limits/time": SECONDS})
    _, seconds = timed(model.optimize, budget=0)
    return model.getPrimalbound(), seconds


def against_provers():
    def length(m, dx, dy, _):
        return m.euclidean_norm_2d(dx, dy)

    def nuisance(m, dx, dy, _):
        return m.inv(m.sqr(dx) + m.sqr(dy) + 1e-12)  # it cannot bound a pole

    def gradual(m, dx, dy, _):
        return -m.max(m.min((0.2 - m.euclidean_norm_2d(dx, dy)) * 10, 1.0), 0.0)

    def huff(m, dx, dy, row):
        return -m.inv(1 + float(rivalry[row]) * (m.sqr(dx) + m.sqr(dy)))

    cases = [
        ("`Weber`, signed", locbb.Weber(), "MAiNGO", length, 20),
        ("`Weber`, signed", locbb.Weber(), "SCIP", None, 1),
        ("`Nuisance`", locbb.Nuisance(), "MAiNGO", nuisance, 3),
        ("`Huff`", locbb.Huff(RIVALS), "MAiNGO", huff, 1),
        ("`GradualCover`", locbb.GradualCover(0.1, 0.2), "MAiNGO", gradual, 1),
    ]
    for name, objective, peer, term, count in cases:
        ours, theirs = [], []
        for seed in range(count):
            points, weights = signed(N, seed)
            weights = weights if isinstance(objective, locbb.Weber) else np.abs(weights)
            rivalry = (np.linalg.norm(points[:, None] - RIVALS, axis=2) ** -2.0).sum(axis=1)
            options = paper_tolerance(weights)
            result, seconds = prove(
                points, weights, objective=objective, region=SQUARE, options=options
            )
            arguments = points, weights, options["atol"]
            value, their_seconds = maingo(term, *arguments) if term else scip(*arguments)
            sign = 1 if objective.sense == "min" else -1
            assert sign * result.bound <= value + 2 * options["atol"] + 1e-6 * abs(value), (
                result,
                value,
            )
            ours.append(seconds)
            theirs.append(their_seconds)
        mark = "at least " if max(theirs) >= SECONDS else ""
        ours, theirs = geometric_mean(ours), geometric_mean(theirs)
        yield (
            name,
            peer,
            count,
            duration(ours),
            mark + duration(theirs),
            mark + ratio(theirs / ours),
        )


def against_heuristics(seeds):
    cases = {
        "`Weber`, signed": (locbb.Weber(), np.sum),
        "`Median`": (locbb.Median(), np.median),
        "`Range`": (locbb.Range(), np.ptp),
        "`KCentrum(100)`": (locbb.KCentrum(100), lambda s: np.partition(s, -100)[-100:].sum()),
    }
    peers = {
        "differential_evolution": lambda f: optimize.differential_evolution(f, [(0, 1)] * 2, rng=0),
        "dual_annealing": lambda f: optimize.dual_annealing(f, [(0, 1)] * 2, rng=0),
        "direct": lambda f: optimize.direct(f, [(0, 1)] * 2),
        "shgo": lambda f: optimize.shgo(f, [(0, 1)] * 2),
    }
    for name, (objective, formula) in cases.items():
        ours, theirs, misses = [], {peer: [] for peer in peers}, dict.fromkeys(peers, 0)
        for seed in seeds:
            points, weights = signed(N, seed)
            weights = weights if isinstance(objective, locbb.Weber) else 1 + np.abs(weights)
            result, seconds = prove(points, weights, objective=objective, region=SQUARE)
            ours.append(seconds)
            x, y = points.T.copy()

            def value(at, x=x, y=y, weights=weights, formula=formula):
                return formula(weights * np.sqrt((x - at[0]) ** 2 + (y - at[1]) ** 2))

            for peer, method in peers.items():
                start = time.perf_counter()
                found = method(value).fun
                theirs[peer].append(time.perf_counter() - start)
                assert result.bound <= found
                misses[peer] += found > result.value + 1e-4 * abs(result.value)
        ours = geometric_mean(ours)
        cells = (
            f"{ratio(geometric_mean(theirs[peer]) / ours)}, {misses[peer]} missed" for peer in peers
        )
        yield name, duration(ours), *cells


def main():
    header = "Objective | Peer | Instances | locbb | Peer's time | Ratio"
    table("Against solvers that prove", header, against_provers())
    header = "Objective | locbb | `differential_evolution` | `dual_annealing` | `direct` | `shgo`"
    table("Against SciPy's global optimisers", header, against_heuristics(range(5)))


if __name__ == "__main__":
    main()
