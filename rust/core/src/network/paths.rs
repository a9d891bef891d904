//! Shortest paths from every node to every demand point.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Edge;
use crate::rounding::UNIT;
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
        graph: &Graph,
        sites: &[u32],
        threads: usize,
        halt: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let n = sites.len();
        let mut distances = vec![0.0; graph.nodes() * n];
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
pub struct Graph {
    starts: Vec<usize>,
    arcs: Vec<(u32, f64)>,
}

impl Graph {
    pub fn new(nodes: usize, edges: &[Edge]) -> Self {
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

    fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    fn arcs(&self, node: usize) -> &[(u32, f64)] {
        &self.arcs[self.starts[node]..self.starts[node + 1]]
    }

    /// The error of a distance, as a share of itself.
    ///
    /// Dijkstra's method returns the rounded sum along some path, and no more than that along the
    /// shortest. Either adds fewer lengths than there are nodes, all of one sign. The rest is for
    /// the way along the last edge, and for applying this allowance.
    pub fn error(&self) -> f64 {
        (1.01 * self.nodes() as f64 + 16.0) * UNIT
    }

    /// For each of `edges`, one that has a stretch and is the fewest steps away; or else any.
    pub fn detours(&self, edges: &[Edge]) -> Vec<u32> {
        let open = || (0..).zip(edges).filter(|(_, edge)| edge.stretch.is_some());
        let ends = open().flat_map(|(number, edge)| edge.ends.map(|node| (node, number)));
        let (mut queue, mut nearest) = (VecDeque::from_iter(ends), vec![None; self.nodes()]);
        while let Some((node, number)) = queue.pop_front() {
            if nearest[node as usize].is_none() {
                nearest[node as usize] = Some(number);
                queue.extend(self.arcs(node as usize).iter().map(|&(next, _)| (next, number)));
            }
        }
        let any = open().next().map_or(0, |(number, _)| number);
        let detour = |(number, edge): (u32, &Edge)| match edge.stretch {
            Some(_) => number,
            None => nearest[edge.ends[0] as usize].unwrap_or(any),
        };
        (0..).zip(edges).map(detour).collect()
    }

    /// Dijkstra's method. Distances are never negative, so they order as their bits do.
    fn distances(&self, source: u32) -> Vec<f64> {
        let entry = |d: f64, node: u32| Reverse(u128::from(d.to_bits()) << 64 | u128::from(node));
        let mut distances = vec![f64::INFINITY; self.nodes()];
        distances[source as usize] = 0.0;
        let mut heap = BinaryHeap::from([entry(0.0, source)]);
        while let Some(Reverse(nearest)) = heap.pop() {
            let (d, node) = (f64::from_bits((nearest >> 64) as u64), nearest as u32 as usize);
            if d > distances[node] {
                continue;
            }
            for &(next, length) in self.arcs(node) {
                if d + length < distances[next as usize] {
                    distances[next as usize] = d + length;
                    heap.push(entry(d + length, next));
                }
            }
        }
        distances
    }
}
