//! No place on a network beats the bound of a cell that holds it.

use std::sync::Arc;

use fastrand::Rng;
use locbb_core::bounds::Context;
use locbb_core::network::{Atlas, Edge, Network, Question};
use locbb_core::problem::Objective;
use locbb_core::simd::Level;
use locbb_core::spaces::{Outline, Shape, Space};

/// A connected graph with parallel edges, loops, zero lengths and blocked ends.
fn random_edges(random: &mut Rng, nodes: u32) -> Vec<Edge> {
    let edge = |number: u32| {
        let first = if number < nodes { number } else { random.u32(..nodes) };
        let second = random.u32(..number.min(nodes));
        let length = [0.0, 1.0, 1e3 * random.f64(), random.f64()][random.usize(..4)];
        let blocked = [0.3 * random.f64() * length, (1.0 - 0.7 * random.f64()) * length];
        let stretch =
            [Some([0.0, length]), Some(blocked), None][random.usize(..number.min(3) as usize)];
        Edge { ends: [first, second], length, component: 0, stretch }
    };
    (1..3 * nodes).map(edge).collect()
}

fn floyd_warshall(edges: &[Edge], nodes: usize) -> Vec<Vec<f64>> {
    let mut d = vec![vec![f64::INFINITY; nodes]; nodes];
    for edge in edges {
        let [u, v] = edge.ends.map(|node| node as usize);
        (d[u][v], d[v][u]) = (d[u][v].min(edge.length), d[u][v].min(edge.length));
    }
    (0..nodes).for_each(|node| d[node][node] = 0.0);
    for (via, u, v) in (0..nodes.pow(3)).map(|i| (i / nodes / nodes, i / nodes % nodes, i % nodes))
    {
        d[u][v] = d[u][v].min(d[u][via] + d[via][v]);
    }
    d
}

/// The shapes on a random way down from the root, and a place that lies in them all.
fn descend(space: &dyn Space, random: &mut Rng) -> (Vec<Shape>, [f64; 2]) {
    let (mut cell, mut shapes) = (space.root(), Vec::new());
    for _ in 0..random.usize(10..50) {
        let Outline::Known(shape) = space.outline(&mut cell) else { panic!("it is connected") };
        shapes.push(shape);
        let mut other = cell.clone();
        space.split(&mut cell, &mut other);
        cell = if random.bool() { cell } else { other };
    }
    let inside = (cell[1] + random.f64() * (cell[2] - cell[1])).min(cell[2]);
    (shapes, [cell[0], [cell[1], cell[2], inside][random.usize(..3)]])
}

#[test]
fn no_place_beats_the_bound_of_its_cells() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let (nodes, n, p) =
            (random.usize(2..40), [1, 7, 150][random.usize(..3)], random.usize(1..4));
        let edges = random_edges(random, nodes as u32);
        let between = floyd_warshall(&edges, nodes);
        let sites: Vec<u32> = (0..n).map(|_| random.u32(..nodes as u32)).collect();
        let (ordered, levels) = (random.bool(), Level::available());
        let least = if ordered { 0.1 } else { -0.5 };
        let weights: Vec<f64> = (0..n).map(|_| least + random.f64()).collect();
        let lambda = |_| if ordered { f64::from(random.i8(-1..3)) } else { 1.0 };
        let lambdas: Vec<f64> = (0..n).map(lambda).collect();
        let value = |places: &[[f64; 2]]| -> f64 {
            let to = |site: u32, &[edge, t]: &[f64; 2]| {
                let Edge { ends, length, .. } = edges[edge as usize];
                let [back, forth] = ends.map(|end| between[end as usize][site as usize]);
                (back + t).min(forth + (length - t))
            };
            let nearest = |&site: &u32| places.iter().map(|x| to(site, x)).fold(f64::MAX, f64::min);
            let mut terms: Vec<f64> =
                sites.iter().map(nearest).zip(&weights).map(|(d, w)| d * w).collect();
            terms.sort_by(f64::total_cmp);
            terms.iter().zip(&lambdas).map(|(term, lambda)| term * lambda).sum()
        };

        let level = levels[random.usize(..levels.len())];
        let network = Network {
            nodes,
            edges: edges.clone(),
            slack: 0.0,
            sites: sites.clone(),
            diameter: 1.0,
            level,
        };
        let atlas = Arc::new(Atlas::new(network, 1, &|| false).expect("nothing halts it"));
        let objective =
            if ordered { Objective::Ordered(lambdas.clone()) } else { Objective::Weber };
        let question = Question {
            weights: &weights,
            objective,
            p,
            existing: None,
            needy: vec![0],
            limits: &[],
            leeway: 0.0,
        };
        let placement = question.placement(&atlas);
        for _ in 0..20 {
            let (ways, places): (Vec<_>, Vec<_>) =
                (0..p).map(|_| descend(&*placement.space, random)).unzip();
            for deepest in [4, 8, 10, 50] {
                let pick = |way: &Vec<Shape>| way[random.usize(..deepest.min(way.len()))].clone();
                let cells: Vec<Shape> = ways.iter().map(pick).collect();
                let relaxation =
                    placement.bound.relax(&Vec::from_iter(&cells), &Context::default());
                assert!(relaxation.bound() <= value(&places), "seed {seed}: {cells:?} {places:?}");
            }
        }
    }
}
