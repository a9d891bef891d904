//! Splitting, narrowing, second tangents and multipliers never lose a feasible choice: one child of
//! each node holds it, with a bound that it does not beat.

mod common;

use common::{Family, Instance, METRICS, distance, rounds};
use fastrand::Rng;
use locbb_core::placement::{Placement, Tuple};
use locbb_core::problem::{Domain, Method, Problem};
use locbb_core::search::{Best, Limits, Model};
use locbb_core::spaces::Point;

/// Whether the boxes of `node` hold the one or two locations of `choice`, in either order.
fn holds(node: &Tuple, choice: &[Point]) -> bool {
    let inside =
        |(cell, x): (&[f64], &Point)| (0..2).all(|i| (cell[i]..=cell[2 + i]).contains(&x[i]));
    let cells = || node.cells.chunks_exact(5);
    cells().zip(choice).all(inside) || cells().zip(choice.iter().rev()).all(inside)
}

/// Follows `choice` down the tree while a slightly worse value is the best known. Returns the depth.
fn follow(model: &Placement, choice: &[f64], value: f64, lead: f64) -> usize {
    let known = || {
        let mut best = Best::new(0.0, 0.0);
        best.offer(value + lead, choice);
        best
    };
    let mut node = model.root(&mut known()).expect("there is a feasible choice");
    for depth in 0..50 {
        let (mut best, mut children) = (known(), Vec::new());
        if model.branch(&node, &mut best, &mut children).is_none() || best.value <= value {
            return depth;
        }
        let holding = children.into_iter().filter(|child| holds(child, choice.as_chunks().0));
        node =
            holding.min_by(|a, b| a.bound.total_cmp(&b.bound)).expect("a child holds the choice");
        assert!(node.bound <= value, "{node:?} exceeds {value} at {choice:?}");
    }
    50
}

#[test]
fn no_step_of_the_search_loses_a_good_choice() {
    let mut steps = 0;
    for seed in 0..800 * rounds() {
        println!("seed {seed}");
        let random = &mut Rng::with_seed(seed);
        let family = [Family::Weber, Family::Ordered, Family::Circle][random.usize(..3)];
        let (metric, n, p) =
            (METRICS[random.usize(..9) % 6], random.usize(3..9), random.usize(1..3));
        let instance = Instance::new(random, family, metric, n, p);
        if instance.k != 2 || !matches!(instance.domain, Domain::Box { .. }) {
            continue;
        }
        let size = distance(metric, &instance.points[..2], &instance.points[2..4]);
        let radii = vec![0.4 * size * random.f64(); if random.bool() { n } else { 0 }];
        let separation = [0.0, size * random.f64()][random.usize(..2)];
        let protected = (&instance.points[..2 * radii.len()], &radii[..]);
        let limited = random.bool();
        let limit =
            |_| if limited && random.bool() { size * (0.2 + random.f64()) } else { f64::INFINITY };
        let limits: &[f64] = &Vec::from_iter((0..n).map(limit));
        let leeway = 1e-13 * size;
        let problem = Problem { protected, separation, limits, leeway, ..instance.problem() };

        // Only near an optimum is a bound so tight that a small error shows.
        let brief = Limits { nodes: 1100, ..Limits::default() };
        let best = problem.solve(Method::Boxes, Best::new(1e-9, 0.0), &brief, &()).unwrap().best;
        // The choice may miss the rules by their leeway, so they are eased by more.
        let radii: Vec<f64> = radii.iter().map(|radius| (radius - 1e-11 * size).max(0.0)).collect();
        let (protected, separation) = ((protected.0, &radii[..]), separation - 1e-11 * size);
        let limits = &Vec::from_iter(limits.iter().map(|limit| limit + 1e-11 * size));
        let eased = Problem { protected, separation, limits, ..problem };
        let model = eased.placement(Method::Boxes).unwrap();
        if best.value.is_finite() {
            let value = instance.value(&best.locations);
            for lead in [1e-9, 1e-3, 1.0] {
                steps += follow(&model, &best.locations, value, lead * (value.abs() + 1e-3 * size));
            }
        }
    }
    assert!(steps > 5000, "only {steps} steps were checked");
}
