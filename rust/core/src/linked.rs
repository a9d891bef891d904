//! Linked facilities anywhere on the globe, as plain data.

use crate::bounds::{Demand, Linked};
use crate::placement::{Placement, Rules};
use crate::simd::Level;
use crate::sites::{Metric, Points};
use crate::spaces::{Boxes, Chart};

/// The search model. `own` holds each facility's points, as (longitude, latitude) one after the
/// other, and their positive weights; `links` holds two facilities and a positive weight.
/// `tilts` is as in [`Linked`].
pub fn placement(
    own: &[(&[f64], &[f64])],
    links: Vec<(usize, usize, f64)>,
    tilts: Vec<[f64; 3]>,
    level: Level,
) -> Placement {
    let chart = Chart { extent: 360.0, spherical: true };
    let coordinates = || own.iter().flat_map(|(points, _)| points.iter());
    let west = if coordinates().any(|&degrees| degrees > 180.0) { 0.0 } else { -180.0 };
    let demand = |&(points, weights): &(&[f64], &[f64])| {
        let sites = Box::new(Points::new(points, 2, Metric::Sphere, level));
        let blur = Metric::Sphere.blur(0.0);
        (Demand { sites, dimension: 2, existing: None, blur, level }, weights.to_vec())
    };
    Placement {
        space: Box::new(Boxes::of_box(chart, &[west, -90.0], &[west + 360.0, 90.0])),
        bound: Box::new(Linked { own: own.iter().map(demand).collect(), links, tilts }),
        rules: Rules::default(),
        p: own.len(),
        origin: vec![0.0; 2],
        span: 10.0,
        visited: None,
    }
}
