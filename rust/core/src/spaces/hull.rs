//! The convex hull, exactly.

use super::{Point, turn};

/// The hull's corners, anticlockwise: two for a segment and one for a point.
pub fn convex_hull(points: &[Point]) -> Vec<Point> {
    let mut outer = without_interior(points);
    // Adding 0 turns −0 into 0, which `total_cmp` would otherwise tell apart.
    let compare = |a: f64, b: f64| (a + 0.0).total_cmp(&(b + 0.0));
    outer.sort_unstable_by(|a, b| compare(a[0], b[0]).then(compare(a[1], b[1])));
    outer.dedup();
    if outer.len() <= 2 {
        return outer;
    }
    let mut hull = chain(outer.iter().copied());
    hull.extend(chain(outer.iter().rev().copied()));
    hull
}

/// Andrew's monotone chain: the points that turn left, without the last one.
fn chain(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut chain: Vec<Point> = Vec::new();
    for point in points {
        while matches!(chain[..], [.., a, b] if turn(a, b, point) <= 0.0) {
            chain.pop();
        }
        chain.push(point);
    }
    chain.pop();
    chain
}

/// Leaves out a rectangle of points that has some point in the quadrant beyond each corner.
/// Its inside is inside their hull, and for most data it holds nearly everything.
fn without_interior(points: &[Point]) -> Vec<Point> {
    let Some(&first) = points.first() else { return Vec::new() };
    let [mut south_west, mut south_east, mut north_west, mut north_east] = [first; 4];
    let (sum, difference) = (|p: Point| p[0] + p[1], |p: Point| p[0] - p[1]);
    for &point in points.iter().step_by(1 + points.len() / 16_384) {
        south_west = if sum(point) < sum(south_west) { point } else { south_west };
        north_east = if sum(point) > sum(north_east) { point } else { north_east };
        north_west = if difference(point) < difference(north_west) { point } else { north_west };
        south_east = if difference(point) > difference(south_east) { point } else { south_east };
    }
    let (west, east) = (south_west[0].max(north_west[0]), south_east[0].min(north_east[0]));
    let (south, north) = (south_west[1].max(south_east[1]), north_west[1].min(north_east[1]));
    let inside = |&[x, y]: &Point| (west < x) & (x < east) & (south < y) & (y < north);
    points.iter().copied().filter(|point| !inside(point)).collect()
}
