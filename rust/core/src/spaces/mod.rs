//! Where one facility may stand, and how that set is cut into cells.
//!
//! A cell is a short row of numbers whose meaning only its [`Space`] knows. Everything else sees
//! the cell's [`Shape`].

mod arcs;
mod boxes;
mod delaunay;
mod grouped;
mod hull;
mod region;
mod triangles;

use std::ops::Range;

use smallvec::SmallVec;

pub use arcs::Arcs;
pub use boxes::Boxes;
pub use grouped::{Grouped, Seeds};
pub use hull::convex_hull;
pub use region::Region;
pub use triangles::Triangles;

/// A point of the plane.
pub type Point = [f64; 2];

/// A few coordinates.
pub type Coordinates = SmallVec<[f64; 4]>;

pub trait Space: Send + Sync {
    /// The cell that covers the whole space. All cells have its length.
    fn root(&self) -> Vec<f64>;

    /// Turns two copies of a cell into halves that cover it.
    fn split(&self, first: &mut [f64], second: &mut [f64]);

    /// What is known of `cell`. The space may note in it what its halves need not find out again.
    fn outline(&self, cell: &mut [f64]) -> Outline;

    /// Cuts off parts of `cell` where `excess`, one finite number a vertex, combines to more than 0.
    fn narrow(&self, _cell: &mut [f64], _excess: &[f64]) {}

    /// Whether `location` lies in `cell`, its border included. Only boxes and segments tell.
    fn holds(&self, _cell: &[f64], _location: &[f64]) -> bool {
        false
    }

    /// How many numbers a location has.
    fn dimension(&self) -> usize;

    /// The numbers of a location that a local step may change.
    fn movable(&self) -> Range<usize> {
        0..self.dimension()
    }

    /// Moves `location` to the nearest point of the space.
    fn project(&self, location: &mut [f64]);
}

#[derive(Debug)]
pub enum Outline {
    /// The cell holds no point of the space.
    Empty,
    /// The cell must be split before anything can be said of it.
    Unknown,
    Known(Shape),
}

/// A polytope around a cell: each point of the cell is within `slack` of a convex combination of
/// the vertices. Bounds are stated as values at the vertices, to be combined in the same way.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// A point of the space in or near the cell, at which tangents are taken and values tried.
    pub anchor: Coordinates,
    /// The vertices, one after the other.
    pub vertices: SmallVec<[f64; 8]>,
    pub slack: f64,
    /// The cell's size, or 0 if it is too small to split.
    pub size: f64,
    /// Rows of one number a vertex. Each row combines to at least 0 at points of the space.
    pub cuts: SmallVec<[f64; 8]>,
}

impl Shape {
    pub fn vertex_count(&self) -> usize {
        // A division by a variable would cost more than the rest of a small bound's bookkeeping.
        match self.anchor.len() {
            2 => self.vertices.len() / 2,
            k => self.vertices.len() / k,
        }
    }

    pub fn vertex(&self, index: usize) -> &[f64] {
        let k = self.anchor.len();
        &self.vertices[index * k..][..k]
    }

    pub fn each_vertex(&self) -> impl Iterator<Item = &[f64]> {
        self.vertices.chunks_exact(self.anchor.len())
    }

    /// Makes the anchor the only vertex. No ℓq distance from it exceeds the ℓ1 distance.
    pub fn collapse(&mut self) {
        let away = |v: &[f64]| v.iter().zip(&self.anchor).map(|(v, x)| (v - x).abs()).sum::<f64>();
        self.slack += self.each_vertex().map(away).fold(0.0, f64::max);
        self.vertices = SmallVec::from_slice(&self.anchor);
        self.cuts.clear();
    }
}

/// What the cells of a coordinate space have in common.
#[derive(Clone, Copy, Debug)]
pub struct Chart {
    /// No coordinate is larger in magnitude.
    pub extent: f64,
    /// Whether the coordinates are longitude and latitude.
    pub spherical: bool,
}

impl Chart {
    /// The length of a unit step in the first coordinate, at most, between two second coordinates.
    pub fn stretch(self, south: f64, north: f64) -> f64 {
        if self.spherical { 0f64.clamp(south, north).to_radians().cos() } else { 1.0 }
    }

    /// A shape without cuts, whose longest side is `size`.
    pub fn shape(self, anchor: &[f64], vertices: &[f64], size: f64) -> Shape {
        Shape {
            anchor: SmallVec::from_slice(anchor),
            vertices: SmallVec::from_slice(vertices),
            slack: crate::rounding::slack(self.extent, anchor.len()),
            size: if size > crate::rounding::resolution(self.extent) { size } else { 0.0 },
            cuts: SmallVec::new(),
        }
    }

    /// The shape of an upright rectangle.
    pub fn rectangle(self, lower: Point, upper: Point) -> Shape {
        let ([west, south], [east, north]) = (lower, upper);
        let size = ((east - west) * self.stretch(south, north)).max(north - south);
        let vertices = [west, south, east, south, west, north, east, north];
        self.shape(&[west.midpoint(east), south.midpoint(north)], &vertices, size)
    }
}

/// The least upright rectangle around some points.
pub fn bounding_box(points: impl IntoIterator<Item = Point>) -> (Point, Point) {
    let nothing = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
    points.into_iter().fold(nothing, |(lower, upper), [x, y]| {
        ([lower[0].min(x), lower[1].min(y)], [upper[0].max(x), upper[1].max(y)])
    })
}

/// Positive if `c` lies left of the line from `a` to `b`, and 0 on it. The sign is exact.
pub fn turn(a: Point, b: Point, c: Point) -> f64 {
    let coordinate = |[x, y]: Point| robust::Coord { x, y };
    robust::orient2d(coordinate(a), coordinate(b), coordinate(c))
}
