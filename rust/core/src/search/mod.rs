//! The one branch-and-bound loop. It minimises, and knows nothing of geometry or objectives.
//!
//! Work goes in rounds. A round takes the nodes with the lowest bounds, lets the threads dive a
//! few steps below each, and merges what they found in a fixed order. A round's size depends on
//! the search's state alone, so the result does not depend on the number of threads.

mod clock;
pub mod pool;
mod queue;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use clock::Clock;
use pool::Workers;
use queue::Queue;

/// A set of choices, with a proven lower bound on their values.
pub trait Node: Send + Sync + Clone {
    fn bound(&self) -> f64;
    /// How much of the bound's shortfall is rounding margin, which no split removes.
    fn noise(&self) -> f64;
    /// The memory that the node holds.
    fn bytes(&self) -> usize;
}

/// What is searched.
pub trait Model: Sync {
    type Node: Node;

    /// The most children that a node can have.
    fn fanout(&self) -> u64;

    /// Pushes nodes that cover the feasible choices of `node` that beat `best`, and offers `best`
    /// what it meets. Returns how many it bounded, or `None` if `node` is too small to split.
    fn branch(&self, node: &Self::Node, best: &mut Best, out: &mut Vec<Self::Node>) -> Option<u64>;

    /// Tries to improve `best` by local steps, from itself and from a `promising` node.
    fn polish(&self, best: &mut Best, promising: Option<&Self::Node>, halt: &dyn Fn() -> bool);
}

/// The best feasible choice so far, and the tolerance around its value.
#[derive(Clone, Debug)]
pub struct Best {
    /// +∞ until a choice is known.
    pub value: f64,
    pub locations: Vec<f64>,
    /// Whether local steps have been tried from these locations.
    pub polished: bool,
    /// Unless empty, the two corners of a box outside which no location is taken.
    pub fence: Vec<f64>,
    rtol: f64,
    atol: f64,
}

impl Best {
    pub fn new(rtol: f64, atol: f64) -> Self {
        let (locations, fence) = Default::default();
        Self { value: f64::INFINITY, locations, polished: true, fence, rtol, atol }
    }

    /// Keeps a feasible choice if it is better.
    pub fn offer(&mut self, value: f64, locations: &[f64]) {
        let (lower, upper) = self.fence.split_at(self.fence.len() / 2);
        let mut sides = lower.iter().zip(upper).zip(locations);
        if value < self.value && sides.all(|((lower, upper), x)| (lower..=upper).contains(&x)) {
            (self.value, self.polished) = (value, false);
            locations.clone_into(&mut self.locations);
        }
    }

    /// The gap that counts as closed. It is a little less than asked for, so that it stays closed
    /// when the value is computed again in another order.
    pub fn tolerance(&self) -> f64 {
        let relative = if self.value.is_finite() { self.value.abs() } else { 0.0 };
        0.99 * self.atol.max(self.rtol.min(1.0) * relative)
    }

    /// Whether splitting `node` could matter.
    fn needs(&self, node: &impl Node) -> bool {
        node.bound() < self.value - self.tolerance().max(4.0 * node.noise())
    }
}

/// When to give up.
#[derive(Clone, Debug)]
pub struct Limits {
    pub time: Duration,
    pub nodes: u64,
    /// Bytes for waiting nodes. From half of this on, the search goes depth first.
    pub memory: usize,
    pub threads: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { time: Duration::MAX, nodes: u64::MAX, memory: 1 << 29, threads: 1 }
    }
}

/// The state of the search after a round.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub value: f64,
    pub bound: f64,
    pub nodes: u64,
    pub elapsed: Duration,
}

/// The way to stop a search from outside. It is asked on the calling thread only.
pub trait Observer {
    /// Sees the end of every round. True stops the search.
    fn progress(&self, _progress: Progress) -> bool {
        false
    }

    /// Asked every few milliseconds. True stops the search at once.
    fn interrupted(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// Why the search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// No node is left that could matter. Without a best choice, there is no feasible one.
    Exhausted,
    /// Nodes too small to split hold the bound down, as at a jump or a pole.
    Stuck,
    TimeLimit,
    NodeLimit,
    MemoryLimit,
    Stopped,
}

#[derive(Debug)]
pub struct Report<N> {
    pub ending: Ending,
    pub best: Best,
    /// The least bound over all leaves, whether dropped or still open, and at most the best value.
    pub bound: f64,
    /// No choice outside the `open` nodes is better.
    pub closed_bound: f64,
    pub open: Vec<N>,
    pub nodes: u64,
    pub peak_queue: usize,
}

/// What became of the leaves below some nodes.
struct Tally {
    best: Best,
    nodes: u64,
    /// The least bound of a leaf that was dropped.
    closed: f64,
    stuck: bool,
}

impl Tally {
    fn new(best: Best) -> Self {
        Self { best, nodes: 0, closed: f64::INFINITY, stuck: false }
    }

    /// Whether `node` stays open. If not, its bound is remembered.
    fn keeps(&mut self, node: &impl Node) -> bool {
        let needed = self.best.needs(node);
        if !needed {
            self.closed = self.closed.min(node.bound());
        }
        needed
    }

    fn merge(&mut self, other: &Self) {
        self.best.offer(other.best.value, &other.best.locations);
        self.nodes += other.nodes;
        self.closed = self.closed.min(other.closed);
        self.stuck |= other.stuck;
    }
}

/// Searches below `roots`, which must cover all feasible choices.
pub fn search<M: Model>(
    model: &M,
    roots: Vec<M::Node>,
    best: Best,
    limits: &Limits,
    observer: &dyn Observer,
) -> Report<M::Node> {
    let clock = Clock::start(limits.time, observer);
    let mut workers = Workers::new(limits.threads);
    let mut tally = Tally { nodes: roots.len() as u64, ..Tally::new(best) };
    let mut queue = Queue::new(limits.memory);
    queue.extend(roots);
    let (mut next_polish, mut patience) = (FIRST_POLISH, u64::MAX);

    let ending = loop {
        queue.drop_unless(|node| tally.keeps(node));
        let bound = queue.bound().min(tally.closed).min(tally.best.value);
        let (value, nodes, elapsed) = (tally.best.value, tally.nodes, clock.elapsed());
        let stop = observer.progress(Progress { value, bound, nodes, elapsed });
        let branches = limits.nodes.saturating_sub(nodes) / model.fanout();
        if tally.stuck {
            // The proof cannot be finished any more. Look on for a while for a better choice.
            patience = patience.min(4 * nodes + 100_000);
        }
        match clock.check() {
            _ if queue.is_empty() && !tally.stuck => break Ending::Exhausted,
            _ if queue.is_empty() || nodes > patience => break Ending::Stuck,
            _ if stop => break Ending::Stopped,
            Some(ending) => break ending,
            _ if branches == 0 => break Ending::NodeLimit,
            _ if queue.overflows() => break Ending::MemoryLimit,
            None => {}
        }

        let (width, depth) = round_size(nodes, branches.min(queue.room() / model.fanout()));
        let batch = queue.take(width, |node| tally.keeps(node));
        let halted = &clock.halted;
        let dives = workers.map(
            &batch,
            |node| dive(model, node, depth, &tally.best, halted),
            || _ = clock.check(),
        );
        // The most promising dive is pushed last, so that it is first when going depth first.
        for (found, open) in dives.into_iter().rev() {
            tally.merge(&found);
            queue.extend(open);
        }
        if tally.nodes >= next_polish {
            next_polish = 2 * tally.nodes;
            model.polish(&mut tally.best, queue.peek(), &|| clock.check().is_some());
        }
    };

    model.polish(&mut tally.best, queue.peek(), &|| clock.check().is_some());
    Report {
        ending,
        bound: queue.bound().min(tally.closed).min(tally.best.value),
        closed_bound: tally.closed.min(tally.best.value),
        best: tally.best,
        nodes: tally.nodes,
        peak_queue: queue.peak(),
        open: queue.into_nodes(),
    }
}

/// A polish costs about as much as this many nodes. Later ones come when the count has doubled.
const FIRST_POLISH: u64 = 1024;

/// How many nodes a round takes, and how many times it branches below each. Rounds grow with the
/// work done, which keeps both the threads' overhead and the steps out of order a small share.
fn round_size(nodes: u64, most_branches: u64) -> (usize, u64) {
    // Short searches soon get long rounds, since waking a thread can take milliseconds.
    let early = (nodes.saturating_sub(256) / 3).min(1024);
    let branches = (nodes / 16).max(early).clamp(2, 16_384).min(most_branches).max(1);
    let depth = (branches / 32).clamp(1, 64);
    ((branches / depth) as usize, depth)
}

/// Searches depth first below `node`, for at most `branches` steps. Returns what is still open.
fn dive<M: Model>(
    model: &M,
    node: &M::Node,
    branches: u64,
    best: &Best,
    halted: &AtomicBool,
) -> (Tally, Vec<M::Node>) {
    let mut tally = Tally::new(best.clone());
    let mut stack = vec![node.clone()];
    let mut children = Vec::new();
    for _ in 0..branches {
        let Some(node) = stack.pop_if(|_| !halted.load(Relaxed)) else { break };
        if !tally.keeps(&node) {
            continue;
        }
        match model.branch(&node, &mut tally.best, &mut children) {
            Some(bounded) => tally.nodes += bounded,
            None => (tally.closed, tally.stuck) = (tally.closed.min(node.bound()), true),
        }
        children.sort_by(|a, b| b.bound().total_cmp(&a.bound()));
        stack.extend(children.drain(..).filter(|child| tally.keeps(child)));
    }
    (tally, stack)
}
