//! Sites that have coordinates.

use std::borrow::Cow;

use super::{CHUNK, Envelope, Rows, Sites, norm, sphere};
use crate::simd::{Level, vectorized};
use crate::spaces::Shape;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Metric {
    /// The ℓq norm, for 1 ≤ q ≤ ∞.
    Norm(f64),
    /// Great-circle kilometres between (longitude, latitude) in degrees.
    Sphere,
}

impl Metric {
    pub const EUCLIDEAN: Self = Self::Norm(2.0);

    pub fn between(self, a: &[f64], b: &[f64]) -> f64 {
        match self {
            Self::Norm(q) => norm::length(q, a.iter().zip(b).map(|(a, b)| a - b)),
            Self::Sphere => sphere::arc(sphere::unit(a), sphere::unit(b)),
        }
    }

    /// The allowance in a distance, where coordinates have an allowance of `slack`.
    pub fn blur(self, slack: f64) -> f64 {
        match self {
            Self::Norm(_) => slack,
            Self::Sphere => sphere::RADIUS * sphere::slack(slack),
        }
    }

    /// For each pair of vertices, `b`'s changing fastest, a number such that they combine to at
    /// least 0 wherever the two facilities are `least` apart. A norm is convex in both its ends,
    /// so it is at most the combination of its values; on the sphere the same goes for the chord.
    pub fn surplus(self, a: &Shape, b: &Shape, least: f64) -> Vec<f64> {
        match self {
            Self::Sphere => {
                let (a, b) = (sphere::embed(a), sphere::embed(b));
                Self::EUCLIDEAN.surplus(&a, &b, sphere::chord(least))
            }
            Self::Norm(_) => {
                let allowance = a.slack + b.slack - least;
                let from = |u| b.each_vertex().map(move |v| self.between(u, v) + allowance);
                a.each_vertex().flat_map(from).collect()
            }
        }
    }
}

/// Points of a normed space or of the sphere.
pub struct Points {
    metric: Metric,
    level: Level,
    /// One column a coordinate. On the sphere, the three of a unit vector and then the two given.
    columns: Vec<Vec<f64>>,
}

impl Points {
    /// From `k` coordinates a point, one point after the other.
    pub fn new(coordinates: &[f64], k: usize, metric: Metric, level: Level) -> Self {
        let rows = || coordinates.chunks_exact(k);
        let mut columns: Vec<Vec<f64>> = Vec::new();
        if metric == Metric::Sphere {
            let units: Vec<_> = rows().map(sphere::unit).collect();
            columns.extend((0..3).map(|axis| units.iter().map(|unit| unit[axis]).collect()));
        }
        columns.extend((0..k).map(|axis| rows().map(|row| row[axis]).collect()));
        Self { metric, level, columns }
    }

    /// Runs `work` on the first `k` columns of `rows`.
    fn gathered(&self, rows: &Rows, k: usize, work: impl FnOnce(&mut [[f64; CHUNK]])) {
        let sites: &mut [[f64; CHUNK]] = match k {
            2 => &mut [[0.0; CHUNK]; 2],
            3 => &mut [[0.0; CHUNK]; 3],
            _ => &mut vec![[0.0; CHUNK]; k],
        };
        sites.iter_mut().zip(&self.columns).for_each(|(out, column)| rows.gather(column, out));
        work(sites);
    }
}

impl Sites for Points {
    fn count(&self) -> usize {
        self.columns[0].len()
    }

    fn distances(&self, location: &[f64], rows: Rows, out: &mut [f64; CHUNK]) {
        let count = rows.len();
        match self.metric {
            Metric::Norm(q) => self.gathered(&rows, location.len(), |sites| {
                vectorized!(self.level, |isa| norm::distances(isa, q, location, sites, count, out));
            }),
            Metric::Sphere => self.gathered(&rows, 3, |sites| {
                let unit = sphere::unit(location);
                vectorized!(self.level, |isa| sphere::distances(isa, unit, sites, count, out));
            }),
        }
    }

    fn embed<'a>(&self, shape: &'a Shape) -> Cow<'a, Shape> {
        match self.metric {
            Metric::Norm(_) => Cow::Borrowed(shape),
            Metric::Sphere => Cow::Owned(sphere::embed(shape)),
        }
    }

    fn envelope(&self, shape: &Shape, rows: Rows, out: &mut Envelope) {
        let count = rows.len();
        self.gathered(&rows, shape.anchor.len(), |sites| match self.metric {
            Metric::Norm(q) => {
                vectorized!(self.level, |isa| norm::envelope(isa, q, shape, sites, count, out))
            }
            Metric::Sphere => {
                vectorized!(self.level, |isa| sphere::envelope(isa, shape, sites, count, out))
            }
        });
    }

    fn location(&self, row: usize) -> Vec<f64> {
        let given = if self.metric == Metric::Sphere { 3 } else { 0 };
        self.columns[given..].iter().map(|column| column[row]).collect()
    }

    fn has_tangents(&self) -> bool {
        true
    }

    fn kinked(&self) -> bool {
        // Near 1 and ∞ a norm's corners are rounded too sharply for one tangent.
        matches!(self.metric, Metric::Norm(q) if !(1.2..=6.0).contains(&q))
    }
}
