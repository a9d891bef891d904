//! Big Arc Small Arc (Drezner, Drezner and Schöbel, 2018): the border of the feasible set.

use std::f64::consts::FRAC_PI_2;

use super::region::{Overlap, sides};
use super::{Chart, Grouped, Point, Region, Seeds, Shape};
use crate::rounding::OPERATION;

/// The protected circles and the region's edges. A cell is an arc: its centre, its radius and two
/// angles at most a right angle apart. Or it is a segment: one end, 0, and the other end.
pub struct Arcs {
    chart: Chart,
}

impl Arcs {
    /// The circles of positive `radii` around `centres`, within `region`, and its boundary.
    pub fn seeded(chart: Chart, region: Region, centres: &[Point], radii: &[f64]) -> Grouped<Self> {
        let quarters = centres.iter().zip(radii).flat_map(|(&[x, y], &radius)| {
            [0.0, 1.0, 2.0, 3.0].map(|k| [x, y, radius, k * FRAC_PI_2, (k + 1.0) * FRAC_PI_2])
        });
        let edges = region.rings().iter().flat_map(|ring| sides(ring));
        let seeds: Vec<f64> =
            quarters.chain(edges.map(|(a, b)| [a[0], a[1], 0.0, b[0], b[1]])).flatten().collect();
        Grouped::new(Self { chart }, chart, region, &seeds)
    }
}

impl Seeds for Arcs {
    const WIDTH: usize = 5;

    fn split(&self, first: &mut [f64], second: &mut [f64]) {
        if first[2] > 0.0 {
            let middle = first[3].midpoint(first[4]);
            (first[4], second[3]) = (middle, middle);
        } else {
            let middle = [first[0].midpoint(first[3]), first[1].midpoint(first[4])];
            first[3..].copy_from_slice(&middle);
            second[..2].copy_from_slice(&middle);
        }
    }

    /// An arc lies in the triangle of its ends and the crossing of their tangents. The slack
    /// grows by the error of the sines, and of the four right angles that should make a turn.
    fn shape(&self, cell: &[f64], region: &Region) -> Option<Shape> {
        let &[x, y, radius, from, to] = cell else { return None };
        if radius == 0.0 {
            let middle = [x.midpoint(from), y.midpoint(to)];
            let vertices = [x, y, middle[0], middle[1], from, to];
            return Some(self.chart.shape(&middle, &vertices, (from - x).hypot(to - y)));
        }
        let at = |angle: f64, length: f64| [x + length * angle.cos(), y + length * angle.sin()];
        let (middle, half) = (from.midpoint(to), (to - from) / 2.0);
        let vertices = [at(from, radius), at(middle, radius / half.cos()), at(to, radius)];
        let chart = Chart { extent: self.chart.extent.max(radius), ..self.chart };
        let mut shape =
            chart.shape(&at(middle, radius), vertices.as_flattened(), 2.0 * half * radius);
        shape.slack += 4.0 * OPERATION * radius;
        (region.clip(&mut shape) != Overlap::Outside).then_some(shape)
    }
}
