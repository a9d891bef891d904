//! The demand in small round groups, so that a facility looks only at those within its reach.

use locbb_core::sites::{CHUNK, Rows, Sites};

use super::OVERHEAD;
use crate::meter::Meter;
use crate::sources::greatest;

pub fn distances(sites: &dyn Sites, location: &[f64], rows: Rows) -> Vec<f64> {
    let (mut all, mut some) = (Vec::with_capacity(rows.len()), [0.0; CHUNK]);
    for rows in rows.chunks() {
        sites.distances(location, rows.clone(), &mut some);
        all.extend_from_slice(&some[..rows.len()]);
    }
    all
}

/// A partition of the sites that is found from distances alone.
#[derive(Default)]
pub struct Blocks {
    pub members: Vec<Vec<u32>>,
    /// A member of each block, and its distance to the farthest one.
    pub centres: Vec<u32>,
    pub radii: Vec<f64>,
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
        meter.add(OVERHEAD + 3 * self.centres.len());
        let away = distances(sites, location, Rows::List(&self.centres));
        let near = self.members.iter().zip(away).zip(reach).filter(|((_, d), reach)| d <= reach);
        near.map(|((members, _), _)| &members[..]).collect::<Vec<_>>().concat()
    }

    pub fn new(sites: &dyn Sites) -> Self {
        Self::of_size(sites, (sites.count().isqrt() / 2).max(16))
    }

    pub fn of_size(sites: &dyn Sites, size: usize) -> Self {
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
