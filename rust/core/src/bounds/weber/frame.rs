//! The plane and the globe, as seen from one location.
//!
//! A frame maps a *step* δ to the point at the end of the straight line, or the great circle, that
//! leaves its centre with that direction and length. Distances then have the same expansions in δ
//! on both surfaces, with the sine of the distance on the globe where the plane has the distance.

use std::f64::consts::PI;

use crate::rounding::OPERATION;
use crate::simd::{Isa, Lanes, TINY};
use crate::sites::sphere;
use crate::spaces::Point;

/// Coordinates in space. In the plane the third is not used.
pub type Position<T = f64> = [T; 3];

/// What a frame's centre sees of some points.
#[derive(Clone, Copy)]
pub struct Sight<S: Isa> {
    pub distance: Lanes<S>,
    /// The length of the straight line through space.
    pub chord: Lanes<S>,
    /// The gradient of the distance: a unit vector that leads away from the point.
    pub direction: [Lanes<S>; 2],
    /// The opposite of the step to the point.
    pub offset: [Lanes<S>; 2],
    /// The radius of the circle around the point through the centre: d, or sin d. The distance is
    /// smooth within this much of the centre.
    pub breadth: Lanes<S>,
    pub per_breadth: Lanes<S>,
    /// The second derivative across `direction`: 1/d, or cot d.
    pub bend: Lanes<S>,
}

pub trait Frame: Copy + Send + Sync + 'static {
    /// How many coordinates of a [`Position`] count.
    const AXES: usize;
    const FLAT: bool = Self::AXES == 2;
    /// The user's length for a step of 1.
    const UNIT: f64;

    fn at(location: Point) -> Self;

    fn position(&self) -> Position;

    /// A step that ends near `location`. It is linear in the location.
    fn step(&self, location: Point) -> Point;

    /// For any location that `corners` combine to: how far from it its step may end. Within 1 of
    /// the centre, it also bounds how far that step is from one that ends there.
    fn drift(&self, corners: impl Iterator<Item = Point>) -> f64;

    /// The rounding allowance in a distance, where locations have one of `slack`.
    fn blur(slack: f64) -> f64;

    fn sight<S: Isa>(&self, points: Position<Lanes<S>>) -> Sight<S>;

    /// The direction in which the centre lies, in the frames of the `points` of `sight`.
    fn bearing<S: Isa>(&self, points: Position<Lanes<S>>, sight: &Sight<S>) -> [Lanes<S>; 2];

    /// How far a `distance` can fall below its tangent plane, over steps of at most `radius`.
    fn sag<S: Isa>(distance: Lanes<S>, radius: f64) -> Lanes<S>;

    /// At most the square of the breadth, from that of the chord.
    fn squared_breadth<S: Isa>(squared: Lanes<S>) -> Lanes<S>;

    /// The squares of the chords to `points`, none of them 0.
    #[inline(always)]
    fn squared<S: Isa>(&self, points: Position<Lanes<S>>) -> Lanes<S> {
        let (isa, centre) = (points[0].isa(), self.position());
        let mut squared = isa.splat(TINY);
        for axis in (0..Self::AXES).rev() {
            let offset = isa.splat(centre[axis]) - points[axis];
            squared = offset.mul_add(offset, squared);
        }
        squared
    }

    /// The length of the straight line to `other`.
    fn chord(&self, other: Position) -> f64 {
        let centre = self.position();
        (0..Self::AXES).map(|axis| (centre[axis] - other[axis]).powi(2)).sum::<f64>().sqrt()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Plane(Point);

impl Frame for Plane {
    const AXES: usize = 2;
    const UNIT: f64 = 1.0;

    fn at(location: Point) -> Self {
        Self(location)
    }

    #[inline(always)]
    fn position(&self) -> Position {
        [self.0[0], self.0[1], 0.0]
    }

    fn step(&self, [x, y]: Point) -> Point {
        [x - self.0[0], y - self.0[1]]
    }

    fn drift(&self, _: impl Iterator<Item = Point>) -> f64 {
        0.0
    }

    fn blur(slack: f64) -> f64 {
        2.0 * slack
    }

    #[inline(always)]
    fn sight<S: Isa>(&self, points: Position<Lanes<S>>) -> Sight<S> {
        let isa = points[0].isa();
        let (distance, inverse) = S::roots(self.squared(points));
        let (x, y) = (isa.splat(self.0[0]) - points[0], isa.splat(self.0[1]) - points[1]);
        Sight {
            distance,
            chord: distance,
            direction: [x * inverse, y * inverse],
            offset: [x, y],
            breadth: distance,
            per_breadth: inverse,
            bend: inverse,
        }
    }

    #[inline(always)]
    fn bearing<S: Isa>(&self, _: Position<Lanes<S>>, sight: &Sight<S>) -> [Lanes<S>; 2] {
        sight.direction
    }

    #[inline(always)]
    fn sag<S: Isa>(distance: Lanes<S>, _: f64) -> Lanes<S> {
        distance.isa().splat(0.0)
    }

    #[inline(always)]
    fn squared_breadth<S: Isa>(squared: Lanes<S>) -> Lanes<S> {
        squared
    }
}

/// A frame on the unit sphere. Locations are in degrees, and steps lead east and north.
#[derive(Clone, Copy, Debug)]
pub struct Globe {
    location: Point,
    up: Position,
    east: Position,
    north: Position,
}

impl Frame for Globe {
    const AXES: usize = 3;
    const UNIT: f64 = sphere::RADIUS;

    fn at(location: Point) -> Self {
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = location.map(|x| x.to_radians().sin_cos());
        Self {
            location,
            up: [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
            east: [-sin_lon, cos_lon, 0.0],
            north: [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        }
    }

    #[inline(always)]
    fn position(&self) -> Position {
        self.up
    }

    fn step(&self, location: Point) -> Point {
        let [east, north] = [0, 1].map(|axis| (location[axis] - self.location[axis]).to_radians());
        [east * self.north[2], north]
    }

    /// The path that is straight in degrees, by (a, b) radians, sets out like the step's great
    /// circle. It then turns off by at most sin·a·(2·b + cos·a), of the latitude on the way, and its
    /// squared speed changes by at most 2·sin·cos·a²·b. The chord between the two ends is at most
    /// half the sum of these. The factor turns it into an arc, and that into steps: 1/sin 1 < 1.2.
    fn drift(&self, corners: impl Iterator<Item = Point>) -> f64 {
        let [a, b] = corners.fold([0f64; 2], |most, corner| {
            [0, 1].map(|axis| most[axis].max((corner[axis] - self.location[axis]).abs()))
        });
        let (a, b) = (a.to_radians(), b.to_radians());
        let (sine, cosine) = ((self.up[2].abs() + b).min(1.0), (self.north[2] + b).min(1.0));
        let chord = sine * a * (b + cosine * a * (0.5 + b));
        if chord < 0.9 { 1.25 * chord } else { PI }
    }

    fn blur(slack: f64) -> f64 {
        sphere::slack(2.0 * slack)
    }

    #[inline(always)]
    fn sight<S: Isa>(&self, points: Position<Lanes<S>>) -> Sight<S> {
        let (isa, squared) = (points[0].isa(), self.squared(points));

        let (mut x, mut y) = (isa.splat(0.0), isa.splat(0.0));
        for axis in 0..3 {
            let offset = isa.splat(self.up[axis]) - points[axis];
            x = offset.mul_add(isa.splat(self.east[axis]), x);
            y = offset.mul_add(isa.splat(self.north[axis]), y);
        }
        let x = x + 1e-100; // at the antipode any direction is right, but there must be one
        let ((sine, inverse), cosine) =
            (x.hypot(y), squared.mul_add(isa.splat(-0.5), isa.splat(1.0)));
        let distance = sphere::angle_of(sine, cosine);
        Sight {
            distance,
            chord: S::roots(squared).0,
            direction: [x * inverse, y * inverse],
            offset: [x * inverse * distance, y * inverse * distance],
            breadth: sine,
            per_breadth: inverse,
            bend: cosine * inverse,
        }
    }

    /// At (x, y, z), east is (−y, x, 0) and north (−z·x, −z·y, x² + y²), both times cos(latitude).
    #[inline(always)]
    fn bearing<S: Isa>(&self, [x, y, z]: Position<Lanes<S>>, _: &Sight<S>) -> [Lanes<S>; 2] {
        let isa = x.isa();
        let (dx, dy) = (isa.splat(self.up[0]) - x, isa.splat(self.up[1]) - y);
        let east = x * dy - y * dx;
        let north = (x * x + y * y) * (isa.splat(self.up[2]) - z) - z * (x * dx + y * dy);
        let inverse = east.hypot(north).1;
        [east * inverse, north * inverse]
    }

    /// The second derivative is negative only beyond a quarter turn. At y short of the antipode it
    /// is at least −cot y ≥ y/3 − 1/y. And both the distance and its tangent have slopes within ±1.
    #[inline(always)]
    fn sag<S: Isa>(distance: Lanes<S>, radius: f64) -> Lanes<S> {
        let isa = distance.isa();
        let short = (isa.splat(PI * (1.0 - OPERATION) - radius) - distance).max(isa.splat(1e-100));
        let bend = (S::above_reciprocal(short) - short * (1.0 / 3.0)).max(isa.splat(0.0));
        (bend * (0.5 * radius * radius)).min(isa.splat(2.0 * radius))
    }

    #[inline(always)]
    fn squared_breadth<S: Isa>(squared: Lanes<S>) -> Lanes<S> {
        squared * (squared * -0.25 + (1.0 - 4.0 * OPERATION))
    }
}

/// A disc that holds a facility.
#[derive(Clone, Copy, Debug)]
pub struct Disc<F> {
    pub frame: F,
    /// It includes the drift, and is never 0.
    pub radius: f64,
    pub drift: f64,
}

impl<F: Frame> Disc<F> {
    /// The disc around `centre` that holds all that `corners` combine to, and `blur` more.
    pub fn around(centre: Point, corners: impl Iterator<Item = Point> + Clone, blur: f64) -> Self {
        let frame = F::at(centre);
        let squared = |corner| {
            let [x, y] = frame.step(corner);
            (x * x + y * y).to_bits()
        };
        let farthest = f64::from_bits(corners.clone().map(squared).max().unwrap_or(0)).sqrt();
        let drift = frame.drift(corners);
        Self { frame, radius: (farthest + drift) * (1.0 + OPERATION) + blur, drift }
    }
}
