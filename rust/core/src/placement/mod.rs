//! The search model for p facilities: a node is a tuple of cells, one for each.

mod multipliers;
mod polish;
mod rules;
mod sample;
mod service;
mod spacing;
mod split;
mod tighten;

use std::sync::{Arc, Mutex};

use smallvec::SmallVec;

pub use rules::{Clearance, Rules};
pub use service::Service;
pub use spacing::Spacing;

use crate::bounds::{Bound, Cells, Context, Memo, anchors};

use crate::search::{Best, Model, Node};
use crate::spaces::{Outline, Shape, Space};

use rules::Screening;
use service::Reach;
use split::{choose_split, costliest};

/// With more corners than this, cells count as balls, which gives a bound of first order.
const MOST_CORNERS: usize = 1024;

pub struct Placement {
    pub space: Box<dyn Space>,
    pub bound: Box<dyn Bound>,
    pub rules: Rules,
    pub p: usize,
    /// What was subtracted from each of the user's coordinates.
    pub origin: Vec<f64>,
    /// The size of the demand's spread, in coordinates.
    pub span: f64,
    /// If present, receives the shape of every cell that is split off.
    pub visited: Option<Mutex<Vec<Shape>>>,
}

#[derive(Clone, Debug)]
pub struct Tuple {
    /// The cells, one after the other.
    pub cells: SmallVec<[f64; 12]>,
    pub bound: f64,
    noise: f64,
    /// The facility whose cell is split next, unless all are too small.
    split: Option<u32>,
    memo: Option<Arc<Memo>>,
    /// The protected discs that may reach into a cell, by default all.
    discs: Option<Arc<[u32]>>,
    /// The points that may be left beyond their limits, by default all that have one.
    doubtful: Option<Arc<[u32]>>,
}

impl Node for Tuple {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn noise(&self) -> f64 {
        self.noise
    }

    fn bytes(&self) -> usize {
        let cells = if self.cells.spilled() { 8 * self.cells.len() } else { 0 };
        let memo = self.memo.as_ref().map_or(0, |memo| memo.bytes());
        let rows = [&self.discs, &self.doubtful].into_iter().flatten().map(|rows| 4 * rows.len());
        size_of::<Self>() + cells + memo + rows.sum::<usize>()
    }
}

/// One facility's cell.
type Piece = SmallVec<[f64; 8]>;

/// One facility's cell, examined.
struct Part {
    outline: Outline,
    screening: Screening,
}

/// The parts of one tuple.
type Parts<'a> = SmallVec<[&'a Part; 3]>;

impl Placement {
    /// The node of all choices, unless it is empty. `best` is offered what it meets.
    pub fn root(&self, best: &mut Best) -> Option<Tuple> {
        self.resume(&self.space.root().repeat(self.p), f64::NEG_INFINITY, best)
    }

    /// The node of some `cells` that an earlier search left open with `bound`.
    pub fn resume(&self, cells: &[f64], bound: f64, best: &mut Best) -> Option<Tuple> {
        let (split, memo, discs, doubtful) = Default::default();
        let mut node =
            Tuple { cells: cells.into(), bound, noise: 0.0, split, memo, discs, doubtful };
        let cells = node.cells.chunks_exact_mut(cells.len() / self.p);
        let parts: Vec<Part> = cells.map(|cell| self.examine(cell, None)).collect();
        let mut out = Vec::new();
        self.bound_all(std::iter::once((node, parts.iter().collect())), None, best, &mut out);
        out.pop()
    }

    /// Whether a cell is cut in four. With several facilities it pays more to choose between cuts.
    fn quarters(&self) -> bool {
        self.p == 1 && self.bound.shares_work()
    }

    /// The halves of `cell`, or its quarters as far as the halves can be split.
    fn cut(&self, cell: &[f64]) -> SmallVec<[Piece; 4]> {
        let halve = |cell: &[f64]| {
            let (mut first, mut second) = (Piece::from_slice(cell), Piece::from_slice(cell));
            self.space.split(&mut first, &mut second);
            [first, second]
        };
        let mut pieces = SmallVec::new();
        for mut half in halve(cell) {
            match self.quarters().then(|| self.space.outline(&mut half)) {
                Some(Outline::Known(shape)) if shape.size > 0.0 => pieces.extend(halve(&half)),
                _ => pieces.push(half),
            }
        }
        pieces
    }

    fn examine(&self, cell: &mut [f64], discs: Option<&[u32]>) -> Part {
        let mut part = Part { outline: self.space.outline(cell), screening: Screening::default() };
        if let Outline::Known(shape) = &mut part.outline {
            if shape.vertex_count().saturating_pow(self.p as u32) > MOST_CORNERS {
                shape.collapse();
            }
            match self.rules.screen(shape, discs) {
                Some(screening) => part.screening = screening,
                None => part.outline = Outline::Empty,
            }
        }
        part
    }

    /// Bounds copies of one node that have new cells, and pushes those that may be feasible.
    fn bound_all<'a>(
        &self,
        children: impl Iterator<Item = (Tuple, Parts<'a>)>,
        memo: Option<&Memo>,
        best: &mut Best,
        out: &mut Vec<Tuple>,
    ) {
        let mut known: SmallVec<[(usize, Parts, Reach); 4]> = SmallVec::new();
        let mut siblings: SmallVec<[Cells; 4]> = SmallVec::new();
        for (mut node, parts) in children {
            if parts.iter().any(|part| matches!(part.outline, Outline::Empty)) {
                continue;
            }
            let shape = |part: &&'a Part| match &part.outline {
                Outline::Known(shape) => Some(shape),
                _ => None,
            };
            if let Some(unknown) = parts.iter().position(|part| shape(part).is_none()) {
                node.split = Some(unknown as u32);
            } else {
                let cells: Cells = parts.iter().filter_map(shape).collect();
                let Some(reach) = self.reach(&cells, &mut node) else { continue };
                siblings.push(cells);
                known.push((out.len(), parts, reach));
            }
            out.push(node);
        }
        let tolerance = best.tolerance();
        let context = Context { cutoff: best.value - tolerance, tolerance, memo };
        let (mut relaxations, rows) =
            (self.bound.relax_siblings(&siblings, &context), &mut Vec::new());
        for (((at, parts, reach), cells), relaxation) in
            known.iter().zip(&siblings).zip(&mut relaxations)
        {
            if relaxation.value < best.value
                && !reach.anchors_blocked
                && parts.iter().all(|part| !part.screening.anchor_blocked)
            {
                self.offer_anchors(cells, relaxation.value, best);
            }
            let node = &mut out[*at];
            if relaxation.bound() < context.cutoff {
                node.split = match self.bound.interchangeable() {
                    true => choose_split(cells, relaxation, context.cutoff - relaxation.bound()),
                    false => costliest(cells, relaxation),
                };
                // Where the anchors are good enough but miss a limit, only that can close the gap.
                if relaxation.value < context.cutoff {
                    node.split = reach.culprit.or(node.split);
                }
                self.rules.violations(cells, rows);
                rows.extend(&reach.violations);
                self.tighten(cells, relaxation, &context, best, rows);
            }
            if relaxation.bound() < context.cutoff {
                self.narrow(&mut node.cells, cells, &relaxation.table, best.value);
            }
            node.bound = node.bound.max(relaxation.bound());
            node.noise = if relaxation.noise.is_finite() { relaxation.noise } else { 0.0 };
            node.memo = relaxation.memo.take().or(node.memo.take());
            if self.rules.clearance.is_some() {
                inherit_discs(node, parts);
            }
        }
    }

    /// What the service limits mean for `node`, which keeps the points that are still in doubt.
    /// `None` if it holds no feasible choice.
    fn reach(&self, cells: &[&Shape], node: &mut Tuple) -> Option<Reach> {
        let Some(service) = &self.rules.service else { return Some(Reach::default()) };
        let reach = service.screen(cells, node.doubtful.as_deref(), self.rules.leeway)?;
        inherit(&mut node.doubtful, &reach.doubtful);
        Some(reach)
    }

    fn offer_anchors(&self, cells: &[&Shape], value: f64, best: &mut Best) {
        let mut locations = anchors(cells);
        if self.rules.kept(&locations, self.space.dimension()) {
            let exact = self.snap(&mut locations) || self.bound.jumps();
            best.offer(if exact { self.bound.value(&locations) } else { value }, &locations);
        }
    }

    fn anchors_of(&self, node: &Tuple) -> Option<Vec<f64>> {
        let (mut cells, mut locations) = (node.cells.clone(), Vec::new());
        for cell in cells.chunks_exact_mut(node.cells.len() / self.p) {
            let Outline::Known(shape) = self.space.outline(cell) else { return None };
            locations.extend(shape.anchor);
        }
        Some(locations)
    }
}

impl Model for Placement {
    type Node = Tuple;

    fn fanout(&self) -> u64 {
        if self.quarters() { 4 } else { self.p as u64 + 1 }
    }

    /// Splits one cell. Where facilities are interchangeable and m of them share that cell, the
    /// children differ only in how many take its second half: m + 1 in place of 2ᵐ.
    fn branch(&self, node: &Tuple, best: &mut Best, out: &mut Vec<Tuple>) -> Option<u64> {
        let chosen = node.split?;
        let (width, discs) = (node.cells.len() / self.p, node.discs.as_deref());
        let cell = &node.cells[chosen as usize * width..][..width];
        let mut template = node.clone();
        let kept = |(j, other): (usize, &mut [f64])| {
            let shares = j == chosen as usize || other == cell && self.bound.interchangeable();
            (!shares).then(|| self.examine(other, discs))
        };
        let kept: SmallVec<[Option<Part>; 2]> =
            template.cells.chunks_exact_mut(width).enumerate().map(kept).collect();
        let sharing = kept.iter().filter(|part| part.is_none()).count();

        let mut pieces = self.cut(cell);
        let parts: Vec<Part> = pieces.iter_mut().map(|piece| self.examine(piece, discs)).collect();
        if let Some(Ok(mut visited)) = self.visited.as_ref().map(Mutex::lock) {
            for part in &parts {
                if let Outline::Known(shape) = &part.outline {
                    visited.push(shape.clone());
                }
            }
        }
        // From one child to the next, one more facility moves on to the next piece. That covers all
        // choices only with two pieces or one facility, so a shared cell must never be quartered.
        let child = |moves: usize| {
            let (mut child, mut turn) = (template.clone(), moves);
            let own = child.cells.chunks_exact_mut(width).zip(&kept).map(|(cell, kept)| {
                kept.as_ref().unwrap_or_else(|| {
                    let piece = turn / sharing;
                    turn += 1;
                    cell.copy_from_slice(&pieces[piece]);
                    &parts[piece]
                })
            });
            let own: Parts = own.collect();
            (child, own)
        };
        let children = (pieces.len() - 1) * sharing + 1;
        self.bound_all((0..children).map(child), node.memo.as_deref(), best, out);
        Some(children as u64)
    }

    fn polish(&self, best: &mut Best, promising: Option<&Tuple>, halt: &dyn Fn() -> bool) {
        if let Some(anchors) = promising.and_then(|node| self.anchors_of(node)) {
            self.consider(&anchors, best);
            if self.bound.jumps() && !halt() {
                self.try_round_numbers(&anchors, best);
            }
        }
        if !best.polished {
            self.descend(best, halt);
        }
    }
}

/// Narrows the discs of `node` to those that reach into one of its `parts`.
fn inherit_discs(node: &mut Tuple, parts: &[&Part]) {
    let mut discs: Vec<u32> =
        parts.iter().flat_map(|part| &part.screening.discs).copied().collect();
    discs.sort();
    discs.dedup();
    inherit(&mut node.discs, &discs);
}

/// Replaces the `known` rows by `fewer`, if that saves enough.
fn inherit(known: &mut Option<Arc<[u32]>>, fewer: &[u32]) {
    if Memo::pays(fewer.len(), known.as_ref().map_or(usize::MAX / 4, |rows| rows.len())) {
        *known = Some(fewer.into());
    }
}
