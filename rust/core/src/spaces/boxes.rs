//! Big Square Small Square, and Big Cube Small Cube beyond the plane.

use super::region::Overlap;
use super::{Chart, Coordinates, Outline, Region, Shape, Space};
use crate::rounding::resolution;

/// Upright boxes. A cell is its lower corner, its upper corner, and 1 if it is known to lie
/// inside the region.
pub struct Boxes {
    chart: Chart,
    lower: Vec<f64>,
    upper: Vec<f64>,
    region: Option<Region>,
}

/// Beyond this dimension a box has too many vertices, and counts as a ball around its centre.
const MOST_AXES: usize = 8;

/// The share of a side that narrowing leaves beyond need.
const SPARE: f64 = 1.0 / 256.0;

impl Boxes {
    /// The cells of one box, in any dimension.
    pub fn of_box(chart: Chart, lower: &[f64], upper: &[f64]) -> Self {
        Self { chart, lower: lower.to_vec(), upper: upper.to_vec(), region: None }
    }

    /// The cells of a planar region.
    pub fn of_region(chart: Chart, region: Region) -> Self {
        let (lower, upper) = region.bounds();
        Self { region: Some(region), ..Self::of_box(chart, &lower, &upper) }
    }

    /// The longest side of `cell`, and its length.
    fn longest(&self, cell: &[f64]) -> (usize, f64) {
        let k = self.dimension();
        let stretch = self.chart.stretch(cell[1], cell[k + 1]);
        let first = (0, (cell[k] - cell[0]) * stretch);
        let lengths = (1..k).map(|axis| (axis, cell[k + axis] - cell[axis]));
        lengths.fold(first, |longest, side| if side.1 > longest.1 { side } else { longest })
    }

    fn shape(&self, cell: &[f64]) -> Shape {
        if let &[west, south, east, north, _] = cell {
            return self.chart.rectangle([west, south], [east, north]);
        }
        let k = self.dimension();
        let centre: Coordinates = (0..k).map(|axis| cell[axis].midpoint(cell[k + axis])).collect();
        let mut shape = self.chart.shape(&centre, &[], self.longest(cell).1);
        if k > MOST_AXES {
            // No ℓq distance from the centre exceeds the ℓ1 distance.
            shape.slack += (0..k).map(|axis| (cell[k + axis] - cell[axis]) / 2.0).sum::<f64>();
            shape.vertices.extend(centre);
        } else {
            for vertex in 0..1 << k {
                shape.vertices.extend((0..k).map(|axis| cell[(vertex >> axis & 1) * k + axis]));
            }
        }
        shape
    }
}

impl Space for Boxes {
    fn root(&self) -> Vec<f64> {
        [&self.lower[..], &self.upper, &[0.0]].concat()
    }

    fn split(&self, first: &mut [f64], second: &mut [f64]) {
        let (k, (axis, _)) = (self.dimension(), self.longest(first));
        let middle = first[axis].midpoint(first[k + axis]);
        (first[k + axis], second[axis]) = (middle, middle);
    }

    fn outline(&self, cell: &mut [f64]) -> Outline {
        let mut shape = self.shape(cell);
        let inside = &mut cell[2 * self.dimension()];
        if let Some(region) = self.region.as_ref().filter(|_| *inside == 0.0) {
            match region.clip(&mut shape) {
                Overlap::Outside => return Outline::Empty,
                Overlap::Inside => *inside = 1.0,
                Overlap::Boundary => {}
            }
        }
        if self.chart.spherical && (self.region.is_none() || *inside == 1.0) {
            // Degrees cannot be shifted toward 0, so the usual slack is micrometres. A whole box
            // needs none: it is exact, and the sphere allows for its own rounding.
            let size = self.longest(cell).1;
            shape.slack = 0.0;
            shape.size = if size > resolution(self.chart.extent) / 128.0 { size } else { 0.0 };
        }
        Outline::Known(shape)
    }

    /// A point that lies a share t of the way along an axis gives that much weight to the upper
    /// vertices. So its excess is at least the same mean of the two sides' least ones.
    fn narrow(&self, cell: &mut [f64], excess: &[f64]) {
        let k = self.dimension();
        for axis in (0..k).filter(|_| excess.len() > 1) {
            let mut least = [f64::INFINITY; 2];
            for (vertex, &excess) in excess.iter().enumerate() {
                let least = &mut least[vertex >> axis & 1];
                *least = if excess < *least { excess } else { *least };
            }
            let (stays, moves, below, above) = match least {
                [lower, upper] if lower < 0.0 && upper > 0.0 => (axis, k + axis, lower, upper),
                [lower, upper] if upper < 0.0 && lower > 0.0 => (k + axis, axis, upper, lower),
                _ => continue,
            };
            // What is left is a little longer than it must be, which covers the rounding.
            let (length, share) = (cell[moves] - cell[stays], below / (below - above) + SPARE);
            if share < 1.0 && SPARE * length.abs() > resolution(self.chart.extent) {
                cell[moves] = cell[stays] + share * length;
            }
        }
    }

    fn holds(&self, cell: &[f64], location: &[f64]) -> bool {
        let k = self.dimension();
        (0..k).all(|axis| (cell[axis]..=cell[k + axis]).contains(&location[axis]))
    }

    fn dimension(&self) -> usize {
        self.lower.len()
    }

    fn project(&self, location: &mut [f64]) {
        if let Some(region) = &self.region {
            location.copy_from_slice(&region.project([location[0], location[1]]));
        }
        for (axis, x) in location.iter_mut().enumerate() {
            *x = x.clamp(self.lower[axis], self.upper[axis]);
        }
    }
}
