//! Shortest paths from every node to every demand point.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Edge;
use crate::search::pool::Workers;

/// One row a node, with its distance to each site; +∞ where there is no path.
pub struct Table {
    pub sites: usize,
    distances: Vec<f64>,
}

impl Table {
    /// Columns are made this many at a time, so that they are written in whole cache lines.
    const BATCH: usize = 32;

    /// The table, unless `halt` says to stop first.
    pub fn new(
        nodes: usize,
        edges: &[Edge],
        sites: &[u32],
        threads: usize,
        halt: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let (graph, n) = (Graph::new(nodes, edges), sites.len());
        let mut distances = vec![0.0; nodes * n];
        let (mut workers, halted) = (Workers::new(threads), AtomicBool::new(false));
        for (batch, sources) in sites.chunks(Self::BATCH).enumerate() {
            let columns = workers.map(
                sources,
                |&source| (!halted.load(Relaxed)).then(|| graph.distances(source)),
                || _ = halted.fetch_or(halt(), Relaxed),
            );
            let columns: Vec<Vec<f64>> = columns.into_iter().collect::<Option<_>>()?;
            for (node, row) in distances.chunks_exact_mut(n).enumerate() {
                if node % 1024 == 0 && halt() {
                    return None;
                }
                let entries = row[batch * Self::BATCH..].iter_mut();
                entries.zip(&columns).for_each(|(entry, column)| *entry = column[node]);
            }
        }
        Some(Self { sites: n, distances })
    }

    #[inline(always)]
    pub fn row(&self, node: u32) -> &[f64] {
        &self.distances[node as usize * self.sites..][..self.sites]
    }
}

/// For each node, its neighbours and the lengths of the edges to them.
struct Graph {
    starts: Vec<usize>,
    arcs: Vec<(u32, f64)>,
}

impl Graph {
    fn new(nodes: usize, edges: &[Edge]) -> Self {
        let mut starts = vec![0; nodes + 1];
        edges.iter().flat_map(|edge| edge.ends).for_each(|node| starts[node as usize] += 1);
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        let mut arcs = vec![(0, 0.0); 2 * edges.len()];
        for &Edge { ends: [u, v], length, .. } in edges {
            for (from, to) in [(u, v), (v, u)] {
                starts[from as usize] -= 1;
                arcs[starts[from as usize]] = (to, length);
            }
        }
        Self { starts, arcs }
    }

    /// Dijkstra's method. Distances are never negative, so they order as their bits do.
    fn distances(&self, source: u32) -> Vec<f64> {
        let entry = |d: f64, node: u32| Reverse(u128::from(d.to_bits()) << 64 | u128::from(node));
        let mut distances = vec![f64::INFINITY; self.starts.len() - 1];
        distances[source as usize] = 0.0;
        let mut heap = BinaryHeap::from([entry(0.0, source)]);
        while let Some(Reverse(nearest)) = heap.pop() {
            let (d, node) = (f64::from_bits((nearest >> 64) as u64), nearest as u32 as usize);
            if d > distances[node] {
                continue;
            }
            for &(next, length) in &self.arcs[self.starts[node]..self.starts[node + 1]] {
                if d + length < distances[next as usize] {
                    distances[next as usize] = d + length;
                    heap.push(entry(d + length, next));
                }
            }
        }
        distances
    }
}
