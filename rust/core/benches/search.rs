//! Whole solves and single bounds, without Python: `cargo bench --features criterion`.

use criterion::{Criterion, criterion_group, criterion_main};
use locbb_core::bounds::Context;
use locbb_core::problem::{Method, Objective, Problem};
use locbb_core::search::{Best, Limits};
use locbb_core::simd::Level;
use locbb_core::spaces::Chart;

fn random_numbers(count: usize, least: f64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(count as u64);
    (0..count).map(|_| least + (1.0 - least) * random.f64()).collect()
}

fn solves(criterion: &mut Criterion) {
    for (p, n) in [(1, 1000), (1, 100_000), (2, 100), (2, 1000)] {
        let (points, weights) = (random_numbers(2 * n, 0.0), random_numbers(n, -1.0));
        let problem = Problem { p, ..Problem::new(&points, &weights) };
        let solve = || {
            problem.solve(Method::Boxes, Best::new(0.0, 5e-7 * n as f64), &Limits::default(), &())
        };
        criterion.bench_function(&format!("solve/p={p}/n={n}"), |bencher| bencher.iter(solve));
    }
}

fn bounds(criterion: &mut Criterion) {
    let (points, weights) = (random_numbers(2000, 0.0), random_numbers(1000, 0.1));
    let chart = Chart { extent: 1.0, spherical: false };
    let cells =
        [&chart.rectangle([0.2, 0.2], [0.25, 0.25]), &chart.rectangle([0.6, 0.5], [0.65, 0.55])];
    let median = Objective::Ordered((0..1000).map(|rank| f64::from(rank == 500)).collect());
    for (name, objective) in [("weber", Objective::Weber), ("median", median)] {
        for level in Level::available() {
            let problem = Problem {
                p: 2,
                objective: objective.clone(),
                level,
                ..Problem::new(&points, &weights)
            };
            let bound = problem.placement(Method::Boxes).expect("a hull has cells").bound;
            let relax = || bound.relax(&cells, &Context::default());
            criterion.bench_function(&format!("pair/{name}/{}", level.name()), |bencher| {
                bencher.iter(relax)
            });
        }
    }
}

criterion_group!(benches, solves, bounds);
criterion_main!(benches);
