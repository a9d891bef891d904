//! No choice of linked facilities on the sphere beats the bound of the boxes that hold it.

mod common;

use common::distance;
use fastrand::Rng;
use locbb_core::bounds::Context;
use locbb_core::linked::placement;
use locbb_core::simd::Level;
use locbb_core::sites::Metric;
use locbb_core::spaces::{Chart, Outline, Point, Shape, Space};

/// A place that is often a pole, on the antimeridian, or at or opposite an `earlier` one.
fn random_place(random: &mut Rng, earlier: &[Point]) -> Point {
    let mut any = |reach: f64| reach * (2.0 * random.f64() - 1.0);
    let (place, blur) = ([any(180.0), any(90.0)], any(1.0).powi(15));
    match (random.usize(..8), random.choice(earlier)) {
        (0, _) => [place[0], 90f64.copysign(place[1])],
        (1, _) => [180f64.copysign(place[0]), place[1]],
        (2..5, Some(&[east, north])) => [east, (north + blur).clamp(-90.0, 90.0)],
        (5, Some(&[east, north])) => [east - 180f64.copysign(east), -north],
        _ => place,
    }
}

/// The box that holds `place` after so many `splits`.
fn box_around(space: &dyn Space, place: Point, splits: usize) -> Shape {
    let mut cell = space.root();
    for _ in 0..splits {
        let mut upper = cell.clone();
        space.split(&mut cell, &mut upper);
        cell = if place[0] >= upper[0] && place[1] >= upper[1] { upper } else { cell };
    }
    let Outline::Known(shape) = space.outline(&mut cell) else { panic!("the globe has no holes") };
    shape
}

#[test]
fn no_choice_beats_the_bound_of_its_boxes() {
    for seed in 0..5000 {
        let random = &mut Rng::with_seed(seed);
        let (p, levels, mut places) = (random.usize(1..5), Level::available(), Vec::new());
        (0..4 * p).for_each(|_| places.push(random_place(random, &places)));
        let (choice, points) = places.split_at(p);
        let weights: Vec<f64> = points.iter().map(|_| random.f64()).collect();
        let own = points.chunks(3).zip(weights.chunks(3)).map(|(points, weights)| {
            let count = random.usize(..=3);
            (points[..count].as_flattened(), &weights[..count])
        });
        let own: Vec<_> = own.collect();
        let pairs = (0..p).flat_map(|j| (0..j).map(move |k| (j, k)));
        let links: Vec<_> = pairs.map(|(j, k)| (j, k, 10.0 * random.f64().powi(3))).collect();

        let apart = |a: &[f64], b: &[f64]| distance(Metric::Sphere, a, b);
        let tied = own.iter().zip(choice).flat_map(|((points, weights), at)| {
            points.chunks(2).zip(*weights).map(move |(point, w)| w * apart(point, at))
        });
        let linked = links.iter().map(|&(j, k, v)| v * apart(&choice[j], &choice[k]));
        let force = [0.0, 1e4][random.usize(..2)];
        let tilts: Vec<_> =
            (0..p).map(|_| [(); 3].map(|()| force * (random.f64() - 0.5))).collect();
        let tilted = tilts.iter().zip(choice).map(|([x, y, z], at)| {
            let [east, north] = at.map(f64::to_radians);
            north.cos() * (x * east.cos() + y * east.sin()) + z * north.sin()
        });
        let value: f64 = tied.chain(linked).chain(tilted).sum();

        let model = placement(&own, links, tilts, levels[random.usize(..levels.len())]);
        let depth = random.usize(..80);
        let around = |&place: &Point| box_around(&*model.space, place, depth + random.usize(..9));
        let cells: Vec<Shape> = choice.iter().map(around).collect();
        let bound = model.bound.relax(&Vec::from_iter(&cells), &Context::default()).bound();
        assert!(bound <= value, "seed {seed}: {bound} is above {value}");
        assert!(depth < 70 || bound > value - 1e-3, "seed {seed}: {bound} is far below {value}");
    }
}

/// A parallel curves away from the straight line between two vertices, and only a link is there.
#[test]
fn the_middle_of_a_parallel_does_not_beat_the_bound_of_a_link() {
    let model =
        placement(&[(&[][..], &[][..]); 2], vec![(0, 1, 1.0)], vec![[0.0; 3]; 2], Level::best());
    let (chart, random) = (Chart { extent: 360.0, spherical: true }, &mut Rng::with_seed(0));
    for _ in 0..200 {
        let (width, [a, b]) = (20.0 * random.f64(), [(); 2].map(|()| 160.0 * random.f64() - 80.0));
        let cells = [chart.rectangle([-width, a], [width, a]), chart.rectangle([0.0, b], [0.0, b])];
        let bound = model.bound.relax(&Vec::from_iter(&cells), &Context::default()).bound();
        assert!(bound <= distance(Metric::Sphere, &[0.0, a], &[0.0, b]));
    }
}
