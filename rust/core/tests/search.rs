//! The loop and the spaces: limits, threads, memory, and cells that cover their region.

use std::cell::Cell;
use std::time::Duration;

use fastrand::Rng;
use locbb_core::placement::Tuple;
use locbb_core::problem::{Domain, Method, Problem};
use locbb_core::search::{Best, Ending, Limits, Observer, Progress, Report};
use locbb_core::spaces::{Point, Region, convex_hull, turn};

fn signed(n: usize, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let mut random = Rng::with_seed(seed);
    ((0..2 * n).map(|_| random.f64()).collect(), (0..n).map(|_| 2.0 * random.f64() - 0.9).collect())
}

fn pair(limits: Limits, observer: &dyn Observer) -> Report<Tuple> {
    let (points, weights) = signed(60, 3);
    let problem = Problem { p: 2, ..Problem::new(&points, &weights) };
    problem.solve(Method::Boxes, Best::new(1e-6, 0.0), &limits, observer).unwrap()
}

#[test]
fn threads_do_not_change_the_result() {
    let alone = pair(Limits::default(), &());
    assert_eq!(alone.ending, Ending::Exhausted);
    for threads in [2, 5] {
        let shared = pair(Limits { threads, ..Limits::default() }, &());
        assert_eq!((shared.nodes, shared.bound), (alone.nodes, alone.bound));
        assert_eq!(shared.best.locations, alone.best.locations);
    }
}

#[test]
fn a_search_that_is_short_of_memory_goes_depth_first_and_still_proves() {
    let (roomy, cramped) = (
        pair(Limits::default(), &()),
        pair(Limits { memory: 30_000, ..Limits::default() }, &Rising(Cell::new(f64::MIN))),
    );
    assert_eq!(cramped.ending, Ending::Exhausted);
    assert!(
        cramped.peak_queue * size_of::<Tuple>() <= 30_000
            && roomy.peak_queue > 3 * cramped.peak_queue
    );
    assert!(cramped.bound <= roomy.best.value && roomy.bound <= cramped.best.value);
    assert!(cramped.best.value - cramped.bound <= 1e-6 * cramped.best.value.abs());
}

/// Fails if the bound ever falls, as it would if some waiting node had been overlooked.
struct Rising(Cell<f64>);

impl Observer for Rising {
    fn progress(&self, progress: Progress) -> bool {
        assert!(self.0.replace(progress.bound) <= progress.bound);
        false
    }
}

struct StopAfter(u64);

impl Observer for StopAfter {
    fn progress(&self, progress: Progress) -> bool {
        progress.nodes > self.0
    }
}

#[test]
fn every_early_end_is_named_and_has_a_valid_bound() {
    let optimum = pair(Limits::default(), &()).best.value;
    let cut_short = [
        (Ending::NodeLimit, pair(Limits { nodes: 500, ..Limits::default() }, &())),
        (Ending::TimeLimit, pair(Limits { time: Duration::ZERO, ..Limits::default() }, &())),
        (Ending::MemoryLimit, pair(Limits { memory: 600, ..Limits::default() }, &())),
        (Ending::Stopped, pair(Limits::default(), &StopAfter(200))),
    ];
    for (ending, report) in cut_short {
        assert_eq!(report.ending, ending);
        assert!(
            report.nodes <= 500 && report.bound < optimum - 1e-3 && report.best.value.is_finite()
        );
    }
}

#[test]
fn boxes_and_triangles_agree_with_a_grid_on_a_region_with_a_hole_a_road_and_a_spot() {
    let shell = vec![[0.0, 0.0], [1.0, 0.1], [0.6, 0.5], [0.9, 1.0], [0.1, 0.8]];
    let hole = vec![[0.2, 0.2], [0.3, 0.7], [0.5, 0.3]];
    let rings = vec![shell, hole, vec![[0.9, 0.4], [1.0, 0.7]], vec![[0.35, 0.4]]];
    let region = Region::new(rings.clone());
    let grid: Vec<Point> = (0..3600)
        .map(|i| region.project([f64::from(i % 60) / 55.0, f64::from(i / 60) / 55.0]))
        .collect();
    for seed in 0..40 {
        let (points, weights) = signed(12, seed);
        let problem =
            Problem { domain: Domain::Rings(rings.clone()), ..Problem::new(&points, &weights) };
        let bound = problem.placement(Method::Boxes).unwrap().bound;
        let sampled = grid.iter().map(|point| bound.value(point)).fold(f64::INFINITY, f64::min);
        let solve =
            |method| problem.solve(method, Best::new(0.0, 1e-7), &Limits::default(), &()).unwrap();
        let (boxes, triangles) = (solve(Method::Boxes), solve(Method::Triangles));
        assert!((boxes.best.value - triangles.best.value).abs() <= 1e-7, "seed {seed}");
        assert!(
            boxes.bound.max(triangles.bound) <= sampled && sampled < boxes.best.value + 0.05,
            "seed {seed}"
        );
    }
}

#[test]
fn the_hull_is_convex_and_holds_every_point() {
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let mut coordinate =
            || if seed % 2 == 0 { random.f64() } else { f64::from(random.i32(-2..3)) / 10.0 };
        let points: Vec<Point> = (0..3 + seed).map(|_| [coordinate(), coordinate()]).collect();
        let hull = convex_hull(&points);
        for (i, &corner) in hull.iter().enumerate() {
            let next = hull[(i + 1) % hull.len()];
            assert!(
                points.contains(&corner)
                    && points.iter().all(|&point| turn(corner, next, point) >= 0.0)
            );
            assert!(hull.len() < 3 || turn(corner, next, hull[(i + 2) % hull.len()]) > 0.0);
        }
    }
}
