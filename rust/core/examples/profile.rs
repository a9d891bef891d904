//! Solves random signed Weber problems without Python, for a profiler to watch.
//!
//! `cargo run --profile profiling --example profile -- P N [SEEDS] [THREADS] [boxes|triangles]`

use std::time::Instant;

use locbb_core::problem::{Method, Problem};
use locbb_core::search::{Best, Limits};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let number = |at: usize, default: usize| arguments.get(at).map_or(Ok(default), |a| a.parse());
    let (p, n, seeds, threads) = (number(0, 1)?, number(1, 1000)?, number(2, 5)?, number(3, 1)?);
    let triangles = arguments.get(4).is_some_and(|method| method == "triangles");
    let method = if triangles { Method::Triangles } else { Method::Boxes };

    let (mut log_nodes, mut log_seconds) = (0.0, 0.0);
    for seed in 0..seeds {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let points: Vec<f64> = (0..2 * n).map(|_| random.f64()).collect();
        let weights: Vec<f64> = (0..n).map(|_| 2.0 * random.f64() - 1.0).collect();
        let best = Best::new(0.0, 1e-6 * weights.iter().map(|w| w.abs()).sum::<f64>());
        let (limits, started) = (Limits { threads, ..Limits::default() }, Instant::now());
        let report =
            Problem { p, ..Problem::new(&points, &weights) }.solve(method, best, &limits, &())?;
        let (value, nodes, seconds) =
            (report.best.value, report.nodes, started.elapsed().as_secs_f64());
        println!("seed {seed}: {value:.6} ≥ {:.6}, {nodes} nodes, {seconds:.4} s", report.bound);
        log_nodes += (nodes as f64).ln() / seeds as f64;
        log_seconds += seconds.ln() / seeds as f64;
    }
    println!("geometric mean: {:.0} nodes, {:.5} s", log_nodes.exp(), log_seconds.exp());
    Ok(())
}
