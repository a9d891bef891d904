//! Gives each point one depot, starting from the best shares.
//!
//! Points move and trade places under a fine on overload, which rises where a depot stays overfull
//! and falls once all fit (after Yagiura, Ibaraki and Glover, 2004).

use super::transport::{Allocation, Depot};
use crate::meter::Meter;

/// About so many of the cheapest other depots are tried for a point, and at least so many in all.
const OPTIONS: usize = 1;
const LEAST_OPTIONS: usize = 400;

struct Packing<'a> {
    depots: &'a [Depot],
    loads: &'a [f64],
    owners: Vec<usize>,
    members: Vec<Vec<usize>>,
    filled: Vec<f64>,
    fines: Vec<f64>,
}

/// A good allocation without shares that keeps the capacities, if so many `rounds` find one.
pub fn pack(
    depots: &[Depot],
    loads: &[f64],
    shared: &Allocation,
    rounds: usize,
    meter: &Meter,
) -> Option<Allocation> {
    let (n, count) = (loads.len(), depots.len());
    let mut largest = vec![(0.0, 0); n];
    for (j, clients) in shared.iter().enumerate() {
        for &(row, share) in clients.iter().filter(|(_, share)| *share > 0.0) {
            let own = &mut largest[row as usize];
            *own = if share > own.0 { (share, j) } else { *own };
        }
    }
    let owners: Vec<usize> = largest.iter().map(|own| own.1).collect();
    let paid = |row: usize, j: usize| depots[j].costs[row] + depots[j].rent * loads[row];
    let regret = |row: usize, j: usize| (paid(row, j) - paid(row, owners[row]), row, j);
    let mut options: Vec<_> =
        (0..n).flat_map(|row| (0..count).map(move |j| regret(row, j))).collect();
    options.retain(|option| option.0.is_finite() && loads[option.1] > 0.0);
    meter.add(30 * options.len());
    options.sort_by(|a, b| a.0.total_cmp(&b.0));
    options.truncate(n + LEAST_OPTIONS.max(OPTIONS * n / 4));
    let usual =
        options.iter().filter(|option| option.2 > 0).map(|option| option.0 / loads[option.1]);
    let usual = usual.sum::<f64>() / options.len().max(1) as f64;
    let fine =
        |depot: &Depot| if depot.rent + usual > 0.0 { depot.rent + 0.3 * usual } else { 1.0 };

    let mut packing = Packing {
        depots,
        loads,
        owners: vec![0; n],
        members: vec![Vec::new(); count],
        filled: vec![0.0; count],
        fines: depots.iter().map(fine).collect(),
    };
    (0..n).for_each(|row| packing.put(row, owners[row]));
    let mut best: Option<(f64, Vec<Vec<usize>>)> = None;
    let exact = largest.iter().all(|own| own.0 > 1.0 - 1e-9);
    for round in 0..if exact { 1 } else { 2 * rounds } {
        if meter.halted() || (round >= rounds && best.is_some()) {
            break;
        }
        if !exact {
            options.iter().for_each(|&(_, row, to)| packing.improve(row, to, meter));
        }
        let overfull: Vec<usize> = (0..count).filter(|&j| packing.overload(j, 0.0) > 0.0).collect();
        let rise = if best.is_some() { 1.25 } else { 1.6 };
        overfull.iter().for_each(|&j| packing.fines[j] *= rise);
        if overfull.is_empty() {
            let cost = (0..n).map(|row| depots[packing.owners[row]].costs[row]).sum();
            if best.as_ref().is_none_or(|best| cost < best.0) {
                best = Some((cost, packing.members.clone()));
            }
            packing.fines.iter_mut().for_each(|fine| *fine *= 0.6);
        }
    }
    let whole = |members: Vec<usize>| members.into_iter().map(|row| (row as u32, 1.0)).collect();
    Some(best?.1.into_iter().map(whole).collect())
}

impl Packing<'_> {
    fn put(&mut self, row: usize, depot: usize) {
        self.owners[row] = depot;
        self.members[depot].push(row);
        self.filled[depot] += self.loads[row];
    }

    fn shift(&mut self, row: usize, to: usize) {
        let from = self.owners[row];
        self.members[from].retain(|&member| member != row);
        self.filled[from] = self.members[from].iter().map(|&member| self.loads[member]).sum();
        self.put(row, to);
    }

    /// What `depot` would hold beyond its capacity with `more` load.
    fn overload(&self, depot: usize, more: f64) -> f64 {
        (self.filled[depot] + more - self.depots[depot].capacity).max(0.0)
    }

    /// Moves a point `to` a depot, alone or in exchange for one of those there, if that pays.
    fn improve(&mut self, row: usize, to: usize, meter: &Meter) {
        let from = self.owners[row];
        if from == to {
            return;
        }
        meter.add(20 + 6 * self.members[to].len());
        let fined = |load: f64| {
            self.fines[to] * self.overload(to, load) + self.fines[from] * self.overload(from, -load)
        };
        let added = |row: usize| self.depots[to].costs[row] - self.depots[from].costs[row];
        let mut best = (added(row) + fined(self.loads[row]), None);
        for &other in &self.members[to] {
            let change = added(row) - added(other) + fined(self.loads[row] - self.loads[other]);
            best = if change < best.0 { (change, Some(other)) } else { best };
        }
        if best.0 < fined(0.0) {
            self.shift(row, to);
            best.1.into_iter().for_each(|other| self.shift(other, from));
        }
    }
}
