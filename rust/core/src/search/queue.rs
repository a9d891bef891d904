//! The open nodes: lowest bound first while memory is plentiful, newest first when it is short.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::Node;

pub struct Queue<N> {
    heap: BinaryHeap<Entry<N>>,
    /// The depth-first part. Each node is stored with the least bound up to it.
    stack: Vec<(N, f64)>,
    bytes: usize,
    memory: usize,
    arrivals: i64,
    peak: usize,
}

struct Entry<N> {
    node: N,
    /// Breaks ties between equal bounds, lowest first.
    turn: i64,
}

impl<N: Node> Queue<N> {
    pub fn new(memory: usize) -> Self {
        Self { heap: BinaryHeap::new(), stack: Vec::new(), bytes: 0, memory, arrivals: 0, peak: 0 }
    }

    pub fn extend(&mut self, nodes: Vec<N>) {
        for node in nodes {
            self.bytes += node.bytes();
            self.arrivals += 1;
            if self.bytes > self.memory / 2 || !self.stack.is_empty() {
                let least = node.bound().min(self.stack_bound());
                self.stack.push((node, least));
            } else {
                // A plateau is swept evenly. Nodes without a bound are followed down instead,
                // since nothing below them can be dropped before they have one.
                let unbounded = node.bound() == f64::NEG_INFINITY;
                let turn = if unbounded { -self.arrivals } else { self.arrivals };
                self.heap.push(Entry { node, turn });
            }
        }
        self.peak = self.peak.max(self.len());
    }

    /// The node that is next in line.
    pub fn peek(&self) -> Option<&N> {
        self.stack.last().map(|(node, _)| node).or(self.heap.peek().map(|entry| &entry.node))
    }

    fn pop(&mut self) -> Option<N> {
        let node =
            self.stack.pop().map(|(node, _)| node).or_else(|| Some(self.heap.pop()?.node))?;
        self.bytes -= node.bytes();
        Some(node)
    }

    /// Drops nodes from the front of the line until one is worth keeping.
    pub fn drop_unless(&mut self, mut keep: impl FnMut(&N) -> bool) {
        while self.peek().is_some_and(|node| !keep(node)) {
            self.pop();
        }
    }

    /// The next `count` nodes worth keeping.
    pub fn take(&mut self, count: usize, keep: impl FnMut(&N) -> bool) -> Vec<N> {
        std::iter::from_fn(|| self.pop()).filter(keep).take(count).collect()
    }

    /// How many nodes a round may add. It leaves enough memory for many such rounds, as a
    /// depth-first search holds the siblings of every level.
    pub fn room(&self) -> u64 {
        let typical = self.bytes / self.len().max(1);
        (self.memory.saturating_sub(self.bytes) / typical.max(1) / 64) as u64
    }

    pub fn overflows(&self) -> bool {
        self.bytes > self.memory
    }

    /// The least bound of a waiting node.
    pub fn bound(&self) -> f64 {
        self.heap.peek().map_or(f64::INFINITY, |entry| entry.node.bound()).min(self.stack_bound())
    }

    fn stack_bound(&self) -> f64 {
        self.stack.last().map_or(f64::INFINITY, |&(_, least)| least)
    }

    fn len(&self) -> usize {
        self.heap.len() + self.stack.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn peak(&self) -> usize {
        self.peak
    }

    pub fn into_nodes(self) -> Vec<N> {
        let mut nodes: Vec<N> = self.heap.into_vec().into_iter().map(|entry| entry.node).collect();
        nodes.extend(self.stack.into_iter().map(|(node, _)| node));
        nodes
    }
}

impl<N: Node> Ord for Entry<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.node.bound().total_cmp(&self.node.bound()).then(other.turn.cmp(&self.turn))
    }
}

impl<N: Node> PartialOrd for Entry<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N: Node> PartialEq for Entry<N> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<N: Node> Eq for Entry<N> {}
