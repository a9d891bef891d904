"""Random problems, each with its objective written out again from the definition."""

import numpy as np
import shapely

import locbb

METRICS = ["euclidean", "manhattan", "chebyshev", 1.5, 3, "sphere"]


def distances(metric, points, locations):
    """An array (..., facilities, points), by other formulas than the package's."""
    if isinstance(metric, np.ndarray):  # between the nodes of a network
        return metric[locations][..., points]
    a = np.asarray(locations)[..., None, :] * 1.0  # long doubles stay long
    b = np.asarray(points, a.dtype)
    if metric != "sphere":
        order = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}.get(metric, metric)
        return np.linalg.norm(a - b, order, axis=-1)
    u, v = np.broadcast_arrays(_unit(a), _unit(b))
    return 6371.0088 * np.arctan2(np.linalg.norm(np.cross(u, v), axis=-1), (u * v).sum(-1))


def _unit(degrees):
    lon, lat = np.radians(degrees[..., 0]), np.radians(degrees[..., 1])
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def nearest(formula):
    return lambda d, w: formula(d.min(axis=-2), w)


def summed(phi):
    return nearest(lambda d, w: (w * phi(d))[..., w != 0].sum(-1))


def ranked(formula):
    return nearest(lambda d, w: formula(np.sort((w * d)[..., w > 0], axis=-1)))


def _pairs(s):
    return np.abs(s[..., :, None] - s[..., None, :])


def _gini(d, w):
    return (np.outer(w, w) * _pairs(d)).sum((-1, -2)) / (2 * w.sum() * (w * d).sum(-1) + 1e-300)


def _variance(d, w):
    mean = np.average(d, axis=-1, weights=w)[..., None]
    return np.average((d - mean) ** 2, axis=-1, weights=w)


def catalogue(rng, n, size, metric, points, rivals):
    """Name -> (objective, formula of all distances and the weights, takes negative weights).

    `n` counts the rows of positive weight, and `size` is a typical distance.
    """
    r, k = size * rng.uniform(0.2, 0.7), int(rng.integers(1, n + 1))
    lambdas = rng.choice([-1.0, 0.0, 0.5, 2.0], n)
    rate = rng.uniform(0.5, 2, len(points))
    theirs = distances(metric, points, rivals)

    def huff(f):
        def share(ours):
            return np.where(ours > 0, 1 - 1 / (1 + 2 * ours / f(theirs).sum(0)), 0)

        return lambda d, w: (w * share(f(d).sum(-2))).sum(-1)

    def wave(d):
        return np.sin(3 * d / r) * rate + np.abs(d / r - 1)

    def tariff(d):
        return np.where(d < r, 2 * np.sqrt(r * d), d + r)

    def decay(d):
        return np.exp(-30 * d / r)

    return {
        "weber": (locbb.Weber(), summed(lambda d: d), True),
        "power": (locbb.Power(0.7), summed(lambda d: d**0.7), True),
        "cube": (locbb.Power(3), summed(lambda d: d**3), True),
        "nuisance": (locbb.Nuisance(), summed(lambda d: d**-2.0), False),
        "limited": (locbb.LimitedDistance(r), summed(lambda d: np.minimum(d, r)), True),
        "maxcover": (locbb.MaxCover(r), summed(lambda d: d <= r), False),
        "mincover": (locbb.MinCover(r), summed(lambda d: d < r), False),
        "gradual": (
            locbb.GradualCover(r / 2, r),
            summed(lambda d: np.clip(2 - 2 * d / r, 0, 1)),
            False,
        ),
        "huff": (locbb.Huff(rivals, attractiveness=2), huff(lambda d: d**-2.0), False),
        "huff-exponential": (
            locbb.Huff(rivals, attractiveness=2, decay="exponential", rate=1 / r),
            huff(lambda d: np.exp(-d / r)),
            False,
        ),
        "detection": (
            locbb.Detection(r),
            lambda d, w: (w * (1 - (1 - np.exp(-((d / r) ** 2))).prod(-2))).sum(-1),
            False,
        ),
        "variance": (locbb.Variance(), nearest(_variance), False),
        "gini": (locbb.Gini(), nearest(_gini), False),
        "circle": (
            locbb.MedianCircle(),
            nearest(lambda d, w: (w * _pairs(d)).sum(-1).min(-1)),
            False,
        ),
        "wave": (locbb.Custom(wave, sense="max"), summed(wave), True),
        "tariff": (locbb.Custom(tariff), summed(tariff), True),
        "ratio": (
            locbb.Custom([np.square, lambda d: d + r], combine=lambda a, b: np.sqrt(a) / b),
            nearest(lambda d, w: np.sqrt((w * d**2).sum(-1)) / (w * (d + r)).sum(-1)),
            False,
        ),
        "ordered": (locbb.OrderedMedian(lambdas), ranked(lambda s: s @ lambdas), False),
        "center": (locbb.Center(), ranked(lambda s: s[..., -1]), False),
        "maximin": (locbb.Maximin(), ranked(lambda s: s[..., 0]), False),
        "kcentrum": (locbb.KCentrum(k), ranked(lambda s: s[..., -k:].sum(-1)), False),
        "antikcentrum": (locbb.AntiKCentrum(k), ranked(lambda s: s[..., :k].sum(-1)), False),
        "median": (locbb.Median(), ranked(lambda s: np.median(s, -1)), False),
        "trimmed": (locbb.TrimmedMean(n - k, 0), ranked(lambda s: s[..., n - k :].mean(-1)), False),
        "range": (locbb.Range(), ranked(lambda s: np.ptp(s, -1)), False),
        "quartiles": (
            locbb.InterquartileRange(),
            ranked(lambda s: np.quantile(s, 0.75, -1) - np.quantile(s, 0.25, -1)),
            False,
        ),
        "difference": (
            locbb.MeanDifference(),
            ranked(lambda s: _pairs(s).sum((-1, -2)) / max(1, n * (n - 1))),
            False,
        ),
        "expropriation": (locbb.Expropriation(k - 1), ranked(lambda s: s[..., k - 1]), False),
        "steep-power": (locbb.Power(24), summed(lambda d: d**24), False),
        "steep-nuisance": (locbb.Nuisance(16), summed(lambda d: d**-16.0), False),
        "steep-decay": (locbb.Custom(decay), summed(decay), False),
        "steep-reach": (locbb.Custom(decay, sense="max"), summed(decay), False),
    }


_NAMES = list(catalogue(np.random.default_rng(0), 2, 1, 2, np.eye(2), np.ones((1, 2))))
STEEP = [name for name in _NAMES if name.startswith("steep")]
OBJECTIVES = [name for name in _NAMES if name not in STEEP]

CANCELLING = {"variance", "gini", "circle", "wave", "ordered", "range", "quartiles", "difference"}
"""The objectives that can be near 0 although their terms are not, even with positive weights."""


def star(rng, centre, radius):
    """A polygon that is seldom convex."""
    angles = (np.arange(9) + rng.uniform(0, 0.9, 9)) * 2 * np.pi / 9
    spokes = radius * rng.uniform(0.3, 1, (9, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    return shapely.Polygon(centre + spokes)


REGIONS = {
    "hull": lambda rng: (None, None),
    "box": lambda rng: (shapely.box(*rng.uniform(-0.3, 0.4, 2), *rng.uniform(0.6, 1.3, 2)), None),
    "star": lambda rng: (star(rng, (0.5, 0.5), 0.7), None),
    "holed": lambda rng: (shapely.box(0, 0, 1, 1), star(rng, rng.random(2), 0.4)),
    "islands": lambda rng: (star(rng, (0.2, 0.2), 0.3) | star(rng, (0.8, 0.7), 0.3), None),
    "road": lambda rng: (shapely.LineString(rng.random((3, 2))), None),
}


def _vast(rng, shape):
    """`shape`, which has the points at its origin, blown up around some place near them."""
    size, near = 10 ** rng.uniform(3.5, 12), rng.uniform(-0.5, 1.5, 2)
    return shapely.transform(shape, lambda xy: near + size * xy)


def _half_plane(rng):
    angle = rng.uniform(0, 2 * np.pi) + np.arange(3) * np.pi / 2
    return _vast(rng, shapely.Polygon(np.c_[np.cos(angle), np.sin(angle)]))


VAST = {
    "anywhere": lambda rng: (None, None),
    "anywhere-holed": lambda rng: (None, star(rng, rng.random(2), 0.9)),
    "anywhere-halved": lambda rng: (None, _half_plane(rng)),
    "vast-box": lambda rng: (_vast(rng, shapely.box(-1, -1, 1, 1)), None),
    "vast-holed": lambda rng: (_vast(rng, star(rng, (0, 0), 1)), star(rng, rng.random(2), 0.4)),
    "quadrant": lambda rng: (_vast(rng, shapely.box(0, 0, 1, 1)), None),
    "half-plane": lambda rng: (_half_plane(rng), None),
    "archipelago": lambda rng: (
        star(rng, (0.5, 0.5), 0.3) | _vast(rng, star(rng, (2, 0), 1)),
        None,
    ),
}
"""Regions and exclusions in the plane that are far larger than the points' spread."""


class Case:
    """A random problem. Keywords fix what would be drawn.

    With `extreme`, weights and distances to keep span many orders of magnitude.
    """

    def __init__(
        self,
        seed,
        *,
        name=None,
        metric=None,
        region=None,
        p=None,
        n=None,
        rules=True,
        extreme=False,
    ):
        rng = self.rng = np.random.default_rng(seed)
        self.name = name or OBJECTIVES[rng.integers(len(OBJECTIVES))]
        self.metric = metric or ["euclidean", *METRICS][rng.integers(len(METRICS) + 1)]
        self.kind = region or list(REGIONS)[rng.integers(len(REGIONS))]
        self.p = p or int(rng.choice([1, 1, 1, 2]))
        n = n or int(rng.choice([3, 5, 9, 20, 45]))
        unit = rng.random((n, 2))
        if rng.random() < 0.25:  # duplicates, ties, and points on the lines that cut cells
            unit = np.round(unit * 4) / 4
        self.zoom, self.shift = 10 ** rng.uniform(-2, 2), rng.normal(size=2) * rng.choice([0, 300])
        size = self.zoom
        if self.metric == "sphere":
            self.zoom = 10 ** rng.uniform(-1, 2)
            self.shift = np.array(
                [rng.uniform(-140, 200), rng.uniform(-0.7, 0.7) * (89 - self.zoom * 0.8)]
            )
            self.shift -= self.zoom * np.array([0, 0.5])
            size = 111 * self.zoom
        self.points = self.place(unit)

        self.weights = rng.uniform(0.2, 2, n) if rng.random() < 0.7 else np.ones(n)
        self.weights[1:][rng.random(n - 1) < 0.05] = 0
        if extreme and rng.random() < 0.3:
            self.weights[rng.integers(n, size=2)] *= 10 ** rng.uniform(0, 12, 2)
        rivals = self.place(rng.random((2, 2)))
        known = catalogue(
            rng, np.count_nonzero(self.weights), size, self.metric, self.points, rivals
        )
        objective, self.formula, signed = known[self.name]
        if signed and rng.random() < 0.6:
            self.weights *= rng.choice([-1, 1, 1], n)

        region, exclude = (
            None if shape is None else shapely.transform(shape, self.place)
            for shape in (REGIONS | VAST)[self.kind](rng)
        )
        self.shape = shapely.MultiPoint(self.points).convex_hull if region is None else region
        if self.kind.startswith("anywhere"):
            region, self.shape = "anywhere", shapely.Point(self.shift).buffer(1e13 * size, 1)
        self.region, self.exclude, self.size = self.shape, exclude, size
        self.shape = self.shape if exclude is None else self.shape - exclude
        self.min_distance, self.separation, self.existing = 0.0, 0.0, np.empty((0, 2))
        if rules and rng.random() < 0.3:
            self.min_distance = size * rng.uniform(0.1, 0.6, rng.choice([1, n])).squeeze() / n**0.5
        if rules and rng.random() < 0.3:
            self.separation = size * rng.uniform(0.1, 0.6)
        if rules and rng.random() < 0.2:
            self.existing = self.place(rng.random((1, 2)))
        if extreme and rng.random() < 0.5:
            self.min_distance = size * 10 ** rng.uniform(-3, 1)
        if extreme and rng.random() < 0.5:
            self.separation = size * 10 ** rng.uniform(-2, 2)
        if self.kind in ("vast-box", "quadrant") and rng.random() < 0.5:
            region = locbb.Box(*np.reshape(region.bounds, (2, 2)))
        self.arguments = {
            "objective": objective,
            "p": self.p,
            "metric": self.metric,
            "region": region,
            "exclude": exclude,
            "min_distance": self.min_distance,
            "separation": self.separation,
            "existing": self.existing,
        }
        self.problem = locbb.Problem(self.points, self.weights, **self.arguments)
        self.sign = 1 if objective.sense == "min" else -1

    def __repr__(self):
        rules = f"D={np.max(self.min_distance):.2g} s={self.separation:.2g} e={len(self.existing)}"
        return f"{self.name} {self.metric} {self.kind} p={self.p} n={len(self.points)} {rules}"

    def place(self, unit):
        return unit * self.zoom + self.shift

    def values(self, choices, blur=0.0):
        """The objective for an array (choices, p, 2), with distances off by up to `blur`."""
        standing = np.broadcast_to(self.existing, (len(choices), *self.existing.shape))
        d = distances(self.metric, self.points, np.concatenate([choices, standing], axis=1))
        d = np.abs(d + blur * np.random.default_rng(0).choice([-1, 1], d.shape)) if blur else d
        with np.errstate(all="ignore"):
            return self.formula(d, self.weights)

    def rounding(self, choice):
        """A length that covers the rounding of the coordinates of the points and of `choice`."""
        degree = 111 if self.metric == "sphere" else 1
        return 4e-15 * degree * max(np.abs(choice).max(), np.abs(self.points).max())

    def value_and_error(self, choice, blur):
        """The value in long doubles, and how much it changes if distances are off by `blur`."""
        choice = choice[None].astype(np.longdouble)
        value = self.values(choice)[0]
        if not np.isfinite(value):
            return value, 0.0
        change = np.abs(self.values(choice.repeat(16, axis=0), blur) - value)
        shares = self.name.startswith(("huff", "detection", "gradual"))  # these subtract from 1
        unit = 1 if shares else self.size * (self.name == "limited")
        rounding = 1e-12 * abs(value) + (1e-14 * unit + 1e-300) * np.abs(self.weights).sum()
        if self.name == "variance":  # the mean distance is rounded too
            rounding += self.rounding(choice) * (self.size + self.rounding(choice))
        return value, change.max() + rounding

    def feasible(self, choices, leeway=0.0):
        """Those `choices` whose places keep their distances."""
        clearances = distances(self.metric, self.points, choices)
        keep = (clearances >= self.min_distance - leeway).all((1, 2))
        for j in range(self.p):
            for k in range(j):
                apart = distances(self.metric, choices[:, j, None, None], choices[:, k, None])
                keep &= apart.ravel() >= self.separation - leeway
        return choices[keep]

    def admits(self, choice):
        """Whether `choice` is feasible, to within a leeway that does not depend on the region."""
        spread = distances(self.metric, self.points, self.points).max()
        leeway = 3e-10 * max(spread, np.max(self.min_distance), self.separation, self.size)
        leeway += self.rounding(choice)
        if not len(self.feasible(choice[None], leeway)):
            return False
        if self.metric == "sphere" and self.kind == "hull":  # which stands for the whole globe
            return True
        if self.metric == "sphere":  # a longitude has twins
            turns = np.array([[[0, 0]], [[360, 0]], [[-360, 0]]])
            return shapely.distance(self.shape, shapely.points(choice + turns)).min(0).max() < 1e-7
        places = shapely.points(choice)
        if self.exclude is not None:
            depths = shapely.distance(self.exclude.boundary, places) * self.exclude.contains(places)
            if depths.max() > leeway + self.rounding(self.exclude.bounds):
                return False
        slanted = self.kind not in ("vast-box", "quadrant")
        leeway += slanted * self.rounding(self.region.bounds)
        return self.kind.startswith("anywhere") or self.region.distance(places).max() <= leeway

    def samples(self, count, near=None):
        """Feasible choices: in the region, on its boundary, and at all scales around `near`."""
        rng, (west, south, east, north) = self.rng, self.shape.bounds
        copies = 1 if self.p == 1 else 1 + count // (4 * len(self.points))
        pool = [rng.uniform((west, south), (east, north), (count, 2)), *[self.points] * copies]
        if self.kind in VAST:  # at every distance, but mostly near
            reach = 10 ** np.where(rng.random(4 * count) < 0.7, 0, rng.exponential(2, 4 * count))
            pool.append(
                self.place(0.5 + np.minimum(reach, 1e9)[:, None] * rng.normal(size=(4 * count, 2)))
            )
        pool = self.onto_region(np.vstack([*pool, shapely.get_coordinates(self.shape)]))
        choices = (
            pool[rng.integers(len(pool), size=(count, self.p))] if self.p > 1 else pool[:, None]
        )
        if near is not None:
            steps = rng.normal(size=(count // 2, self.p, 2)) * 10 ** rng.uniform(
                -7, -1, (count // 2, 1, 1)
            )
            around = self.onto_region((near + self.zoom * steps).reshape(-1, 2))
            choices = np.vstack([choices, around.reshape(-1, self.p, 2)])
        if self.kind in VAST:  # a projection onto a vast edge can land well beyond it
            places = shapely.points(choices)
            inside = self.region.covers(places)
            inside &= self.exclude is None or ~self.exclude.intersects(places)
            choices = choices[inside.all(axis=1)]
        return self.feasible(choices)

    def onto_region(self, xy):
        lines = shapely.shortest_line(self.shape, shapely.points(xy))
        return shapely.get_coordinates(lines)[::2]

    def check(self, result, count=1500):
        """No sampled choice beats the bound, and the locations are feasible and have the value.

        What is put down to rounding is measured at the choice itself, whatever the problem's scale.
        """
        choices = self.samples(count, result.locations)
        if result.status == "infeasible":
            assert len(choices) == 0, self
        elif len(choices):
            choice = choices[np.argsort(self.sign * self.values(choices))[0]]
            best, error = self.value_and_error(choice, self.rounding(choice))
            assert not self.sign * result.bound > self.sign * best + error, (self, result, best)
        if (choice := result.locations) is None:
            return
        assert self.admits(choice), (self, result)
        assert self.problem.is_feasible(choice), (self, result)
        exact, error = self.value_and_error(choice, 100 * self.rounding(choice))
        for value in (result.value, self.problem.evaluate(choice)):
            assert value == exact or abs(value - exact) <= error, (self, result, exact)
        if result.status == "optimal":
            # Only a value that is 0 but for cancellation or the leeway has an absolute tolerance.
            absolute = 1e-9 * self.problem.scale
            if self.name not in CANCELLING and self.weights.min() >= 0:
                absolute = min(absolute, self.value_and_error(choice, 3e-10 * self.size)[1])
            gap = abs(result.value - result.bound)
            assert gap <= max(absolute, 1e-6 * abs(result.value)), (self, result)
