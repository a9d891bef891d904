//! The edges, sorted into a tree of groups, and the range of distances from each group.
//!
//! Bounding every edge costs m·n for one facility and m²·n for two. A group of edges that are
//! about equally far from each demand point is bounded at the cost of one.

use std::ops::Range;

use super::paths::{Graph, Table};
use super::{Edge, Network};
use crate::sites::{CHUNK, Rows};

/// Edges are sorted by their distances to at most this many sites.
const LANDMARKS: usize = 16;

/// A part of an edge: its number and two offsets. A group g is [−1 − g, 0, 0].
pub type Cell = [f64; 3];

pub struct Atlas {
    pub network: Network,
    pub(super) table: Table,
    /// A location at each site.
    pub(super) sites: Vec<[f64; 2]>,
    pub(super) root: Cell,
    /// The error of a distance, as a share of itself.
    pub error: f64,
    /// For each edge, itself if it has a stretch, or else one near by that has.
    detours: Vec<u32>,
    /// The edges that have a stretch, with those of each group side by side.
    order: Vec<u32>,
    /// For each edge, its place in that order.
    ranks: Vec<usize>,
    groups: Vec<Group>,
}

pub struct Group {
    pub halves: [Cell; 2],
    /// About the longest distance within it; `None` if it lies in several components.
    pub size: Option<f64>,
    /// The stretch of an edge in its midst.
    pub middle: Cell,
    members: Range<usize>,
    /// For a large group, the least and the greatest distance to each site.
    ranges: Option<[Vec<f64>; 2]>,
}

/// An edge to be sorted, with the distances from its middle to the landmarks, in diameters.
struct Member {
    edge: u32,
    component: u32,
    place: [f32; LANDMARKS],
}

impl Atlas {
    /// The atlas, unless `halt` says to stop first. It is asked on the calling thread.
    pub fn new(network: Network, threads: usize, halt: &dyn Fn() -> bool) -> Option<Self> {
        let graph = Graph::new(network.nodes, &network.edges);
        let mut at_node = vec![[0.0; 2]; network.nodes];
        for (number, edge) in network.edges.iter().enumerate() {
            at_node[edge.ends[0] as usize] = [number as f64, 0.0];
            at_node[edge.ends[1] as usize] = [number as f64, edge.length];
        }
        let mut atlas = Self {
            table: Table::new(&graph, &network.sites, threads, halt)?,
            sites: network.sites.iter().map(|&node| at_node[node as usize]).collect(),
            root: [0.0; 3],
            error: graph.error(),
            detours: graph.detours(&network.edges),
            ranks: vec![usize::MAX; network.edges.len()],
            network,
            order: Vec::new(),
            groups: Vec::new(),
        };
        let mut members = atlas.members();
        // This keeps the stored ranges within about a quarter of the table's memory.
        let large = 16 * members.len().div_ceil(atlas.network.nodes).max(2);
        atlas.root = atlas.sort(&mut members, large, halt)?;
        Some(atlas)
    }

    /// The distances from `node` to the sites.
    pub fn distances(&self, node: u32) -> &[f64] {
        self.table.row(node)
    }

    pub(super) fn is_member(&self, group: &Group, edge: u32) -> bool {
        group.members.contains(&self.ranks[edge as usize])
    }

    /// The group that the first number of a cell names, if it names one.
    pub(super) fn group(&self, name: f64) -> Option<&Group> {
        (name < 0.0).then(|| &self.groups[(-1.0 - name) as usize])
    }

    /// The cell of the whole stretch of `edge`, or of one near by if it has none.
    pub(super) fn whole(&self, edge: u32) -> Cell {
        let edge = self.detours[edge as usize];
        let [from, to] = self.network.edges[edge as usize].stretch.unwrap_or_default();
        [edge.into(), from, to]
    }

    /// Writes the distances from the two ends of `edge` to `rows`.
    #[inline(always)]
    pub(super) fn gather(&self, edge: &Edge, rows: &Rows, out: &mut [[f64; CHUNK]; 2]) {
        rows.gather(self.table.row(edge.ends[0]), &mut out[0]);
        rows.gather(self.table.row(edge.ends[1]), &mut out[1]);
    }

    /// Widens `lo` and `hi`, for at most [`CHUNK`] `rows`, to hold the distances from `cell`.
    ///
    /// Along an edge a distance is the lesser of a rising and a falling line. So it is least at an
    /// end of the cell, and at most either line's greatest value, and at most their mean.
    #[inline(always)]
    pub(super) fn widen(&self, cell: Cell, rows: &Rows, lo: &mut [f64], hi: &mut [f64]) {
        let (group, mut ends) = (self.group(cell[0]), [[0.0; CHUNK]; 2]);
        let (lo, hi) = (&mut lo[..rows.len()], &mut hi[..rows.len()]);
        if let Some([least, most]) = group.and_then(|group| group.ranges.as_ref()) {
            for i in 0..rows.len() {
                lo[i] = lesser(lo[i], least[rows.get(i)]);
                hi[i] = greater(hi[i], most[rows.get(i)]);
            }
            return;
        }
        let members = group.map_or(&[][..], |group| &self.order[group.members.clone()]);
        let stretches = members.iter().map(|&edge| self.whole(edge));
        for [edge, from, to] in stretches.chain(group.is_none().then_some(cell)) {
            let edge = &self.network.edges[edge as usize];
            self.gather(edge, rows, &mut ends);
            let (length, ends) = (edge.length, ends[0].iter().zip(&ends[1]));
            for ((lo, hi), (first, second)) in lo.iter_mut().zip(hi.iter_mut()).zip(ends) {
                let farthest = lesser(first + to, second + (length - from));
                *lo = lesser(*lo, lesser(first + from, second + (length - to)));
                *hi = greater(*hi, lesser(farthest, (first + second + length) / 2.0));
            }
        }
    }

    /// The edges that have a stretch, by component. Each takes landmarks in its own component.
    fn members(&self) -> Vec<Member> {
        let component = |site: &usize| self.network.edges[self.sites[*site][0] as usize].component;
        let mut sites: Vec<usize> = (0..self.sites.len()).collect();
        sites.sort_by_key(component);
        let member = |(number, edge): (usize, &Edge)| {
            let own = &sites[sites.partition_point(|site| component(site) < edge.component)..];
            let own = &own[..own.partition_point(|site| component(site) == edge.component)];
            let [first, second] = edge.ends.map(|node| self.table.row(node));
            let place = std::array::from_fn(|landmark| {
                let site = own.get(landmark * own.len() / LANDMARKS);
                let d = site.map_or(0.0, |&site| first[site].midpoint(second[site]));
                (d / self.network.diameter).min(1e30) as f32
            });
            Member { edge: number as u32, component: edge.component, place }
        };
        let open = self.network.edges.iter().enumerate().filter(|(_, edge)| edge.stretch.is_some());
        let mut members: Vec<Member> = open.map(member).collect();
        members.sort_by_key(|member| member.component);
        members
    }

    /// Makes the groups of `members`, and returns the cell of them all.
    fn sort(
        &mut self,
        members: &mut [Member],
        large: usize,
        halt: &dyn Fn() -> bool,
    ) -> Option<Cell> {
        if let [only] = members {
            self.ranks[only.edge as usize] = self.order.len();
            self.order.push(only.edge);
            return Some(self.whole(only.edge));
        }
        if members.len() > large && halt() {
            return None;
        }
        let (cut, width) = bisect(members);
        let (start, middle) = (self.order.len(), self.whole(members[cut].edge));
        let (first, second) = members.split_at_mut(cut);
        let halves = [self.sort(first, large, halt)?, self.sort(second, large, halt)?];
        let size = |half: Cell| self.group(half[0]).map_or(Some(half[2] - half[1]), |g| g.size);
        let size = width.zip(size(halves[0]).zip(size(halves[1])));
        let size = size.map(|(width, (a, b))| (width * self.network.diameter).max(a).max(b));
        let ranges = (members.len() > large && size.is_some()).then(|| self.ranges(halves));
        self.groups.push(Group { halves, size, middle, members: start..self.order.len(), ranges });
        Some([-(self.groups.len() as f64), 0.0, 0.0])
    }

    fn ranges(&self, halves: [Cell; 2]) -> [Vec<f64>; 2] {
        let n = self.table.sites;
        let (mut lo, mut hi) = (vec![f64::INFINITY; n], vec![0.0; n]);
        for half in halves {
            for rows in Rows::all(n).chunks() {
                self.widen(half, &rows, &mut lo[rows.get(0)..], &mut hi[rows.get(0)..]);
            }
        }
        [lo, hi]
    }
}

/// Arranges `members` in two halves, and returns where the second starts. Components part first.
/// Within one, halves differ in their distance to the landmark where it varies most, and by how
/// much it does is returned too.
fn bisect(members: &mut [Member]) -> (usize, Option<f64>) {
    let half = members.len() / 2;
    if members[0].component != members[members.len() - 1].component {
        let central = members[half].component;
        let before = members.partition_point(|member| member.component < central);
        let after = members.partition_point(|member| member.component <= central);
        return (if before > 0 { before } else { after }, None);
    }
    let (mut lo, mut hi) = (members[0].place, members[0].place);
    for member in &*members {
        for (axis, &x) in member.place.iter().enumerate() {
            (lo[axis], hi[axis]) = (lo[axis].min(x), hi[axis].max(x));
        }
    }
    let width = |axis: usize| hi[axis] - lo[axis];
    let axis = (0..LANDMARKS).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
    members.select_nth_unstable_by(half, |a, b| a.place[axis].total_cmp(&b.place[axis]));
    (half, Some(width(axis).into()))
}

/// `f64::min` without its care for NaN, so that loops become vector code.
#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
