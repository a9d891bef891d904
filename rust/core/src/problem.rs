//! A problem as plain data, and the choice of space and bound for it.

use std::borrow::Cow;

use crate::bounds::formula::{Expressions, Program, Step};
use crate::bounds::{Bound, Demand, Formula, OrderedMedian, Spread, SpreadKind, weber};
use crate::placement::{Clearance, Placement, Rules, Service};
use crate::rounding;
use crate::search::{Best, Limits, Observer, Report, search};
use crate::simd::Level;
use crate::sites::{Metric, Points};
use crate::spaces::{Arcs, Boxes, Chart, Point, Region, Space, Triangles, convex_hull};

/// What is minimised.
#[derive(Clone, Debug)]
pub enum Objective {
    /// Σ w·d.
    Weber,
    /// An ordered median with these λ.
    Ordered(Vec<f64>),
    Spread(SpreadKind),
    Formula(Expressions),
}

/// Where facilities may stand.
#[derive(Clone, Debug)]
pub enum Domain {
    /// The convex hull of the demand points, in the plane.
    Hull,
    Box {
        lower: Vec<f64>,
        upper: Vec<f64>,
    },
    /// As for [`Region::new`].
    Rings(Vec<Vec<Point>>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Boxes,
    Triangles,
    /// Only the border of the feasible set, for Euclidean distances.
    Arcs,
}

/// Facilities among points with coordinates. All numbers keep to the ranges in [`rounding`].
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    /// `k` coordinates a demand point, less `origin`.
    pub points: &'a [f64],
    pub k: usize,
    /// None is 0. Only [`Objective::Weber`] and [`Objective::Formula`] take negative ones.
    pub weights: &'a [f64],
    pub objective: Objective,
    pub p: usize,
    pub metric: Metric,
    pub domain: Domain,
    /// Each demand point's distance to the nearest facility that already stands.
    pub existing: Option<&'a [f64]>,
    /// `k` coordinates a protected point, and each one's radius.
    pub protected: (&'a [f64], &'a [f64]),
    pub separation: f64,
    /// Unless empty, the distance within which each demand point needs a new facility.
    pub limits: &'a [f64],
    /// How far locations may miss the radii, the separation and the limits.
    pub leeway: f64,
    pub origin: Vec<f64>,
    pub level: Level,
}

impl<'a> Problem<'a> {
    /// One facility in the convex hull of planar points, with the Weber objective.
    pub fn new(points: &'a [f64], weights: &'a [f64]) -> Self {
        Self {
            points,
            k: 2,
            weights,
            objective: Objective::Weber,
            p: 1,
            metric: Metric::EUCLIDEAN,
            domain: Domain::Hull,
            existing: None,
            protected: (&[], &[]),
            separation: 0.0,
            limits: &[],
            leeway: 1e-11,
            origin: vec![0.0; 2],
            level: Level::best(),
        }
    }

    /// Proves the optimum to the tolerance of `best`, within `limits`.
    pub fn solve(
        &self,
        method: Method,
        mut best: Best,
        limits: &Limits,
        observer: &dyn Observer,
    ) -> Result<Report<crate::placement::Tuple>, String> {
        let placement = self.placement(method)?;
        let roots = Vec::from_iter(placement.root(&mut best));
        Ok(search(&placement, roots, best, limits, observer))
    }

    /// The search model, or the reason why the region cannot be cut into cells.
    pub fn placement(&self, method: Method) -> Result<Placement, String> {
        let chart = self.chart();
        let (protected, radii) = self.protected;
        let rules = Rules {
            clearance: (!radii.is_empty()).then(|| Clearance {
                sites: Box::new(Points::new(protected, self.k, self.metric, self.level)),
                radii: radii.to_vec(),
            }),
            separation: (self.separation > 0.0).then(|| (self.separation, self.metric.spacing())),
            service: Service::new(self.limits, || {
                Box::new(Points::new(self.points, self.k, self.metric, self.level))
            }),
            leeway: self.leeway,
        };
        let spread = |axis: usize| {
            let column =
                self.points.iter().skip(axis).step_by(self.k * (1 + self.weights.len() / 1024));
            let (lo, hi) = column.fold((f64::MAX, f64::MIN), |(lo, hi), &x| (lo.min(x), hi.max(x)));
            hi - lo
        };
        let span = (0..self.k).map(spread).fold(0.0, f64::max);
        Ok(Placement {
            space: self.space(method, chart)?,
            bound: self.bound(chart),
            rules,
            p: self.p,
            origin: self.origin.clone(),
            span: if span > 0.0 { span } else { chart.extent },
            visited: None,
        })
    }

    /// A bound for all choices that keep every facility at least `distance` from every point.
    pub fn beyond(&self, distance: f64) -> f64 {
        match self.objective.clone() {
            Objective::Formula(expressions) => {
                Formula::new(self.demand(self.chart()), self.weights.to_vec(), expressions)
                    .beyond(distance)
            }
            _ => f64::NEG_INFINITY,
        }
    }

    fn chart(&self) -> Chart {
        let region: Cow<[f64]> = match &self.domain {
            Domain::Hull => Cow::Borrowed(&[]),
            Domain::Box { lower, upper } => [&lower[..], upper].concat().into(),
            Domain::Rings(rings) => rings.concat().into_flattened().into(),
        };
        let largest =
            |numbers: &[f64]| numbers.iter().fold(0, |most, x| x.abs().to_bits().max(most));
        let extent = f64::from_bits(
            largest(self.points).max(largest(self.protected.0)).max(largest(&region)),
        );
        Chart { extent: extent.max(1e-60), spherical: self.metric == Metric::Sphere }
    }

    fn space(&self, method: Method, chart: Chart) -> Result<Box<dyn Space>, String> {
        let points: &[Point] = self.points.as_chunks().0;
        let rings = match (&self.domain, method) {
            (Domain::Box { lower, upper }, Method::Boxes) => {
                return Ok(Box::new(Boxes::of_box(chart, lower, upper)));
            }
            _ if self.k != 2 => return Err("only boxes serve beyond the plane".into()),
            (Domain::Box { lower: a, upper: b }, _) => {
                vec![convex_hull(&[[a[0], a[1]], [b[0], a[1]], [b[0], b[1]], [a[0], b[1]]])]
            }
            (Domain::Hull, _) => vec![convex_hull(points)],
            (Domain::Rings(rings), _) => rings.clone(),
        };
        if rings.is_empty() || rings.iter().any(Vec::is_empty) {
            return Err("the region is empty".into());
        }
        Ok(match method {
            Method::Boxes => Box::new(Boxes::of_region(chart, Region::new(rings))),
            Method::Triangles => Box::new(Triangles::seeded(chart, Region::new(rings), points)?),
            Method::Arcs => {
                let (centres, radii) = self.protected;
                Box::new(Arcs::seeded(chart, Region::new(rings), centres.as_chunks().0, radii))
            }
        })
    }

    fn demand(&self, chart: Chart) -> Demand {
        let exact = chart.spherical && matches!(self.domain, Domain::Box { .. });
        let slack = if exact { 0.0 } else { rounding::slack(chart.extent, self.k) };
        Demand {
            sites: Box::new(Points::new(self.points, self.k, self.metric, self.level)),
            dimension: self.k,
            existing: self.existing.map(<[f64]>::to_vec),
            blur: self.metric.blur(slack),
            level: self.level,
        }
    }

    fn bound(&self, chart: Chart) -> Box<dyn Bound> {
        let plain = matches!(self.objective, Objective::Weber) && self.k == 2;
        let demand = (self.points.as_chunks().0, self.weights, self.existing);
        let summarised = plain.then(|| weber::bound(demand, self.metric, self.p, self.level));
        summarised
            .flatten()
            .unwrap_or_else(|| self.objective.bound(self.demand(chart), self.weights.to_vec()))
    }
}

impl Objective {
    /// The bound that serves this objective for any sites and cells.
    pub fn bound(&self, demand: Demand, weights: Vec<f64>) -> Box<dyn Bound> {
        match self {
            Self::Weber => {
                let distance = Program::new(vec![Step::Input(0)], 1, 0).into_iter().collect();
                let expressions = Expressions { effect: None, terms: distance, combine: None };
                Box::new(Formula::new(demand, weights, expressions))
            }
            Self::Ordered(lambdas) => Box::new(OrderedMedian::new(demand, weights, lambdas)),
            Self::Spread(kind) => Box::new(Spread::new(*kind, demand, weights)),
            Self::Formula(expressions) => {
                Box::new(Formula::new(demand, weights, expressions.clone()))
            }
        }
    }
}
