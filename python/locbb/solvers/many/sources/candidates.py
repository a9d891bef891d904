"""Sites with coordinates. Their costs are computed when they are needed, for nearby demand."""

from functools import cached_property

import numpy as np

from locbb import _core
from locbb.checks import Floats
from locbb.geometry import metrics
from locbb.instances.listed import CandidateInstance
from locbb.solvers.exact.specs import ProblemSpec, cost_spec
from locbb.solvers.many.sources.listed import Sites


class Candidates(Sites):
    """Memory goes with the entries that prices can reach, not with all pairs."""

    merges = True
    instance: CandidateInstance

    @cached_property
    def core(self) -> _core.Source:
        instance, cost = self.instance, self.cost.as_formula()
        norm, k = metrics.norm_of(instance.metric), instance.points.shape[1]
        spec = ProblemSpec(
            points=np.ascontiguousarray(instance.points[cost.rows]),
            cost=cost_spec(cost),
            p=1,
            norm=norm,
            domain=metrics.corners(instance.sites),
            existing=None,
            protected=instance.points[:0],
            radii=np.empty(0),
            separation=instance.least_apart,
            leeway=0.0,
            origin=[0.0] * k,
        )
        # Other distances are rounded as NumPy rounds them, so that steps fall on the same side.
        longest = 20_000 if norm is None else float(instance.reach(exact=False)[1].max())
        blur = 0.0 if norm in (1, 2, np.inf) else 2.0**-48 * longest
        model, sites = (
            _core.Model.of_points(spec, "boxes"),
            (np.ascontiguousarray(instance.sites), norm, blur),
        )
        return _core.Source.of_model(model, self.service, sites, self.cost.monotone)

    def features(self, places: Floats) -> Floats:
        sites = self.instance.sites[places[:, 0].astype(np.intp)]
        return metrics.unit_vectors(sites) if self.instance.metric == "sphere" else sites
