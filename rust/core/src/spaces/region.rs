//! A closed set of the plane: polygons with holes, segments and points.

use rstar::primitives::Line;
use rstar::{AABB, RTree};
use smallvec::SmallVec;

use super::{Point, Shape, bounding_box, turn};

/// The region's boundary, as edges that have the inside on their left.
#[derive(Clone, Debug)]
pub struct Region {
    rings: Vec<Vec<Point>>,
    edges: RTree<Line<Point>>,
    convex: bool,
    lower: Point,
    upper: Point,
}

/// How a rectangle lies to a region.
#[derive(Debug, PartialEq)]
pub enum Overlap {
    Outside,
    Inside,
    Boundary,
}

/// More edges than this in one cell give no further cuts.
const MOST_CUTS: usize = 3;

impl Region {
    /// Shells run anticlockwise and holes clockwise, without repeating the first vertex. A ring of
    /// two vertices is a segment, and one of one a point. Rings do not cross, and there is one.
    pub fn new(rings: Vec<Vec<Point>>) -> Self {
        let edges = rings.iter().flat_map(|ring| sides(ring)).map(|(a, b)| Line::new(a, b));
        let turns_left = |ring: &[Point]| {
            let after = ring.iter().cycle().skip(2);
            sides(ring).zip(after).all(|((a, b), &c)| turn(a, b, c) >= 0.0)
        };
        let convex = matches!(&rings[..], [ring] if turns_left(ring));
        let (lower, upper) = bounding_box(rings.iter().flatten().copied());
        Self { edges: RTree::bulk_load(edges.collect()), rings, convex, lower, upper }
    }

    pub fn rings(&self) -> &[Vec<Point>] {
        &self.rings
    }

    /// The corners of the bounding box.
    pub fn bounds(&self) -> (Point, Point) {
        (self.lower, self.upper)
    }

    /// Whether `point` is inside, exactly. On the boundary the answer may be either.
    pub fn contains(&self, point: Point) -> bool {
        let ray = AABB::from_corners(point, [self.upper[0].max(point[0]), point[1]]);
        let crosses = |edge: &&Line<Point>| {
            let rising = edge.to[1] > point[1];
            let spans = rising != (edge.from[1] > point[1]);
            let side = if spans { turn(edge.from, edge.to, point) } else { 0.0 };
            if rising { side > 0.0 } else { side < 0.0 }
        };
        self.edges.locate_in_envelope_intersecting(&ray).filter(crosses).count() % 2 == 1
    }

    /// The region's nearest point.
    pub fn project(&self, point: Point) -> Point {
        if self.contains(point) {
            return point;
        }
        // The tree's own nearest-neighbour search cannot measure to an edge of no length.
        let (mut nearest, mut distance) = (point, f64::INFINITY);
        let mut reach = (self.upper[0] - self.lower[0]).max(self.upper[1] - self.lower[1]) / 1024.0;
        reach += (point[0] - point[0].clamp(self.lower[0], self.upper[0])).abs();
        reach += (point[1] - point[1].clamp(self.lower[1], self.upper[1])).abs();
        loop {
            let around = AABB::from_corners(point.map(|x| x - reach), point.map(|x| x + reach));
            for edge in self.edges.locate_in_envelope_intersecting(&around) {
                let foot = foot(edge, point);
                let away = ((foot[0] - point[0]).powi(2) + (foot[1] - point[1]).powi(2)).sqrt();
                if away < distance {
                    (nearest, distance) = (foot, away);
                }
            }
            if !(distance > reach) {
                return nearest;
            }
            reach = distance.min(4.0 * reach + f64::MIN_POSITIVE);
        }
    }

    /// Compares a planar `shape` with the region. On the boundary, this adds the cuts that hold
    /// and moves the anchor into the region.
    ///
    /// An edge is a cut if the region is convex, or if no other part of the boundary meets the
    /// shape's bounding box: then it runs right across, with all of the region there on its left.
    pub fn clip(&self, shape: &mut Shape) -> Overlap {
        let slack = shape.slack;
        let (lower, upper) = bounding_box(shape.each_vertex().map(|v| [v[0], v[1]]));
        let (lower, upper) = (lower.map(|x| x - slack), upper.map(|x| x + slack));
        let corners = [lower, [lower[0], upper[1]], [upper[0], lower[1]], upper];
        let meets = |edge: &&Line<Point>| {
            let (sides, margin) = (corners.map(|corner| side(edge, corner)), slack * span(edge));
            sides.iter().any(|&side| side >= -margin) && sides.iter().any(|&side| side <= margin)
        };
        let nearby = self.edges.locate_in_envelope_intersecting(&AABB::from_corners(lower, upper));
        let met: SmallVec<[_; MOST_CUTS]> = nearby.filter(meets).take(MOST_CUTS).collect();
        let anchor = [shape.anchor[0], shape.anchor[1]];
        let alone = match met[..] {
            [] if self.contains(anchor) => return Overlap::Inside,
            [] => return Overlap::Outside,
            [_] => true,
            [there, back] => (there.from, there.to) == (back.to, back.from),
            _ => false,
        };
        for edge in met.iter().filter(|_| alone || self.convex) {
            let row = shape.vertices.chunks_exact(2).map(|v| side(edge, [v[0], v[1]]));
            let row: SmallVec<[f64; 4]> = row.map(|side| side + 2.0 * slack * span(edge)).collect();
            if row.iter().any(|&side| side < 0.0) {
                shape.cuts.extend(row);
            }
        }
        let all_met = self.convex && met.len() < MOST_CUTS;
        if !(all_met && met.iter().all(|edge| side(edge, anchor) > slack * span(edge))) {
            shape.anchor.copy_from_slice(&self.project(anchor));
        }
        Overlap::Boundary
    }
}

/// The edges of a ring.
pub fn sides(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

/// The distance of `point` to the left of the edge, times the edge's length.
fn side(&Line { from, to }: &Line<Point>, point: Point) -> f64 {
    (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
}

/// At least the edge's length.
fn span(&Line { from, to }: &Line<Point>) -> f64 {
    (to[0] - from[0]).abs() + (to[1] - from[1]).abs()
}

/// The point of the edge that is nearest to `point`.
fn foot(&Line { from, to }: &Line<Point>, point: Point) -> Point {
    let along = [to[0] - from[0], to[1] - from[1]];
    let reach = (point[0] - from[0]) * along[0] + (point[1] - from[1]) * along[1];
    match reach / (along[0] * along[0] + along[1] * along[1]) {
        share if share >= 1.0 => to,
        share if share > 0.0 => [from[0] + share * along[0], from[1] + share * along[1]],
        _ => from,
    }
}
