//! The demand in small round groups, so that a facility looks only at those within its reach.

use super::{Meter, OVERHEAD, Scene};
use crate::placement::{Clearance, Placement};
use crate::sites::{CHUNK, Rows, Sites};
use crate::spaces::Coordinates;

pub fn distances(sites: &dyn Sites, location: &[f64], rows: Rows) -> Vec<f64> {
    let (mut all, mut some) = (Vec::with_capacity(rows.len()), [0.0; CHUNK]);
    for rows in rows.chunks() {
        sites.distances(location, rows.clone(), &mut some);
        all.extend_from_slice(&some[..rows.len()]);
    }
    all
}

/// The index and the value of the greatest of some numbers.
pub fn greatest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    let first = (0, f64::NEG_INFINITY);
    values.enumerate().fold(first, |best, next| if next.1 > best.1 { next } else { best })
}

/// A partition of the sites that is found from distances alone.
#[derive(Default)]
pub struct Blocks {
    members: Vec<Vec<u32>>,
    /// A member of each block, and its distance to the farthest one.
    centres: Vec<u32>,
    radii: Vec<f64>,
    /// About the largest finite distance between two sites.
    pub diameter: f64,
}

impl Blocks {
    /// The members of the blocks whose centres are within their `reach` of `location`.
    pub fn near(
        &self,
        sites: &dyn Sites,
        location: &[f64],
        reach: &[f64],
        meter: &Meter,
    ) -> Vec<u32> {
        meter.add(OVERHEAD + self.centres.len());
        let away = distances(sites, location, Rows::List(&self.centres));
        let near = self.members.iter().zip(away).zip(reach).filter(|((_, d), reach)| d <= reach);
        near.map(|((members, _), _)| &members[..]).collect::<Vec<_>>().concat()
    }

    fn new(sites: &dyn Sites) -> Self {
        Self::of_size(sites, (sites.count().isqrt() / 2).max(16))
    }

    fn of_size(sites: &dyn Sites, size: usize) -> Self {
        let mut blocks = Self::default();
        blocks.divide(sites, (0..sites.count() as u32).collect(), size.max(1));
        blocks
    }

    /// Halves `rows` between two that are far apart, until at most `size` are left.
    fn divide(&mut self, sites: &dyn Sites, rows: Vec<u32>, size: usize) {
        let from = |at: usize| distances(sites, &sites.location(rows[at] as _), Rows::List(&rows));
        let first = from(greatest(from(0).into_iter()).0);
        let second = from(greatest(first.iter().copied()).0);
        self.diameter =
            first.iter().filter(|d| d.is_finite()).fold(self.diameter, |a, &d| a.max(d));
        let pairs = first.iter().zip(&second);
        if rows.len() <= size {
            let centre = greatest(pairs.map(|(a, &b)| -a.max(b))).0;
            self.radii.push(greatest(from(centre).into_iter()).1);
            self.centres.push(rows[centre]);
            return self.members.push(rows);
        }
        let mut sides: Vec<_> = pairs.map(|(a, b)| a - b).zip(rows.iter().copied()).collect();
        sides.select_nth_unstable_by(rows.len() / 2, |a, b| a.0.total_cmp(&b.0));
        for half in <[_; 2]>::from(sides.split_at(rows.len() / 2)) {
            let mut half: Vec<u32> = half.iter().map(|&(_, row)| row).collect();
            half.sort_unstable();
            self.divide(sites, half, size);
        }
    }
}

/// What is worked out once for a problem.
pub struct Index {
    pub(super) demand: Blocks,
    /// The protected points, and for each block how far from its centre its discs reach.
    pub(super) protected: Blocks,
    pub(super) danger: Vec<f64>,
}

impl Index {
    /// `None` unless the objective is a sum over the nearest distances.
    pub fn new(placement: &Placement) -> Option<Self> {
        let mut demand = Blocks::new(&*placement.bound.terms()?.demand.sites);
        if demand.diameter == 0.0 {
            demand.diameter = placement.span;
        }
        let Some(Clearance { sites, radii }) = &placement.rules.clearance else {
            return Some(Self { demand, protected: Blocks::default(), danger: Vec::new() });
        };
        let protected = Blocks::new(&**sites);
        let danger =
            protected.members.iter().zip(&protected.radii).map(|(rows, radius)| {
                radius + greatest(rows.iter().map(|&row| radii[row as usize])).1
            });
        Some(Self { demand, danger: danger.collect(), protected })
    }
}

/// For each point, a cost above which it takes no interest in a facility.
pub struct Ceilings {
    pub costs: Vec<f64>,
    /// For each block, a distance from its centre beyond which no member is interested.
    pub reach: Vec<f64>,
}

/// What the points pay now, and what they might.
pub struct Survey {
    /// The costs at the nearest facility, and at the next.
    pub first: Vec<f64>,
    pub second: Vec<f64>,
    /// Finite costs a little beyond the third, which no good choice is likely to exceed.
    pub far: Vec<f64>,
    /// The costs very near by.
    pub near: Vec<f64>,
}

impl Scene<'_> {
    /// The ceilings of `costs`, or of those at existing facilities where these are lower.
    pub(super) fn ceilings(&self, mut costs: Vec<f64>) -> Ceilings {
        if let Some(existing) = &self.terms.demand.existing {
            let standing = self.all_costs(existing.clone());
            costs.iter_mut().zip(standing).for_each(|(cost, standing)| *cost = cost.min(standing));
        }
        let reach = |(rows, radius): (&Vec<u32>, &f64)| {
            let interested = |distance: f64| {
                let asked = self.price(Rows::List(rows), vec![distance; rows.len()]);
                rows.iter().zip(asked).any(|(&row, asked)| asked < costs[row as usize])
            };
            let (mut lo, mut hi) = (0.0, 2.0 * self.blocks.diameter);
            if interested(hi) {
                return f64::INFINITY;
            }
            for _ in 0..12 {
                let middle = f64::midpoint(lo, hi);
                *(if interested(middle) { &mut lo } else { &mut hi }) = middle;
            }
            hi + radius
        };
        let reach = self.blocks.members.iter().zip(&self.blocks.radii).map(reach).collect();
        Ceilings { costs, reach }
    }

    /// For each point, the central one of its group of at most `size` neighbours.
    pub fn delegates(&self, size: usize) -> Vec<u32> {
        let groups = Blocks::of_size(&*self.terms.demand.sites, size);
        let mut delegates = vec![0; self.count()];
        for (members, &centre) in groups.members.iter().zip(&groups.centres) {
            members.iter().for_each(|&row| delegates[row as usize] = centre);
        }
        delegates
    }

    /// The radius of a small ball around `location` that holds a whole block.
    pub(super) fn sparseness(&self, location: &[f64]) -> f64 {
        let away = self.distances(location, Rows::List(&self.blocks.centres));
        let radii = away.iter().zip(&self.blocks.radii).map(|(away, radius)| away + radius);
        radii.fold(f64::MAX, f64::min) + 1e-3 * self.blocks.diameter
    }

    pub fn survey(&self, locations: &[Coordinates]) -> Survey {
        let mut nearest: Vec<[f64; 3]> =
            self.served().into_iter().map(|d| [d, f64::INFINITY, f64::INFINITY]).collect();
        for location in locations {
            let away = self.distances(location, Rows::all(self.count()));
            for ([a, b, c], d) in nearest.iter_mut().zip(away) {
                (*a, *b, *c) = (a.min(d), b.min(a.max(d)), c.min(b.max(d)));
            }
        }
        let finite = nearest.iter().map(|d| d[0]).filter(|d| d.is_finite());
        let horizon = 1.25 * finite.fold(self.blocks.diameter, f64::max);
        let costs = |of: &dyn Fn(&[f64; 3]) -> f64| {
            self.all_costs(nearest.iter().map(|d| of(d).min(horizon)).collect())
        };
        let (first, mut far) = (costs(&|d| d[0]), costs(&|d| 1.1 * d[2]));
        // Where the cost is flat so far, as within a covering radius, it may still jump.
        for ((far, first), last) in far.iter_mut().zip(&first).zip(costs(&|_| horizon)) {
            *far = if *far > *first { *far } else { last };
        }
        Survey { first, second: costs(&|d| d[1]), far, near: costs(&|_| 1e-6 * horizon) }
    }
}
