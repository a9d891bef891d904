//! Big Triangle Small Triangle (Drezner and Suzuki, 2004).

use super::{Chart, Grouped, Point, Region, Seeds, Shape, bounding_box, delaunay};

/// Triangles that lie inside the region, so that no point needs a test. A cell is its vertices,
/// which coincide where the region is a segment or a point.
pub struct Triangles {
    chart: Chart,
}

impl Triangles {
    /// The constrained Delaunay triangulation of `region` and those `points` that lie inside it,
    /// or the reason why there is none.
    pub fn seeded(chart: Chart, region: Region, points: &[Point]) -> Result<Grouped<Self>, String> {
        let seeds = delaunay::triangulate(&region, points, chart.extent)?;
        Ok(Grouped::new(Self { chart }, chart, region, seeds.as_flattened().as_flattened()))
    }

    /// The vertex at which the longest edge starts, and that edge's length.
    fn longest(&self, corners: &[Point]) -> (usize, f64) {
        let (lower, upper) = bounding_box(corners.iter().copied());
        let stretch = self.chart.stretch(lower[1], upper[1]);
        let squared = |start: usize| {
            let (a, b) = (corners[start], corners[(start + 1) % 3]);
            ((a[0] - b[0]) * stretch).powi(2) + (a[1] - b[1]).powi(2)
        };
        let start = (1..3).fold(0, |best, i| if squared(i) > squared(best) { i } else { best });
        (start, squared(start).sqrt())
    }
}

impl Seeds for Triangles {
    const WIDTH: usize = 6;

    /// Halves the longest edge, which makes slivers rounder; the papers' four similar triangles
    /// would keep them thin.
    fn split(&self, first: &mut [f64], second: &mut [f64]) {
        let (first, second) = (first.as_chunks_mut::<2>().0, second.as_chunks_mut::<2>().0);
        let (start, _) = self.longest(first);
        let (a, b) = (first[start], first[(start + 1) % 3]);
        let middle = [a[0].midpoint(b[0]), a[1].midpoint(b[1])];
        // Moving every copy of an end keeps a segment's halves from overlapping.
        for (half, end) in [(first, b), (second, a)] {
            half.iter_mut().filter(|corner| **corner == end).for_each(|corner| *corner = middle);
        }
    }

    fn shape(&self, cell: &[f64], _: &Region) -> Option<Shape> {
        let centre = [0, 1].map(|axis| (cell[axis] + cell[2 + axis] + cell[4 + axis]) / 3.0);
        Some(self.chart.shape(&centre, cell, self.longest(cell.as_chunks().0).1))
    }
}
