//! The cheapest way to share the points among given facilities with capacities.
//!
//! Each facility has a rent on load, and each point goes where cost and rent are least. Load then
//! moves from overfull facilities along shortest paths, on a graph of the facilities alone
//! (Tokuyama and Nakano, 1995). Rents stay the potentials, so the end is optimal.

use std::sync::Arc;

use crate::meter::Meter;

/// Somewhere that points can go. The first of a problem is the fallback, which holds any load.
#[derive(Clone)]
pub struct Depot {
    pub costs: Arc<[f64]>,
    pub capacity: f64,
    pub rent: f64,
}

/// For each depot, its points and their shares.
pub type Allocation = Vec<Vec<(u32, f64)>>;

struct Flow<'a> {
    depots: &'a mut [Depot],
    loads: &'a [f64],
    clients: Allocation,
    /// For each depot and each other, the least that moving a unit of load adds, and whose it is.
    /// A depot's row is empty until it is needed.
    arcs: Vec<Vec<(f64, u32)>>,
    /// What each depot passes to the sink, and what it has beyond that. The sink comes last.
    passed: Vec<f64>,
    excess: Vec<f64>,
    meter: &'a Meter<'a>,
}

/// The best allocation, unless the meter is halted or rounding spoils it. It leaves the `depots` their optimal rents, and
/// is the faster the nearer those were.
pub fn transport(depots: &mut [Depot], loads: &[f64], meter: &Meter) -> Option<Allocation> {
    let (count, mut clients) = (depots.len(), vec![Vec::new(); depots.len()]);
    for depot in depots.iter_mut() {
        depot.rent = if depot.capacity.is_finite() { depot.rent.max(0.0) } else { 0.0 };
    }
    let mut least = vec![(f64::INFINITY, 0); loads.len()];
    for (j, depot) in depots.iter().enumerate() {
        for ((least, cost), load) in least.iter_mut().zip(depot.costs.iter()).zip(loads) {
            let paid = cost + depot.rent * load;
            *least = if paid < least.0 { (paid, j) } else { *least };
        }
    }
    meter.add(2 * count * loads.len());
    let (mut excess, mut passed) = (vec![0.0; count + 1], vec![0.0; count]);
    for (row, &(_, j)) in least.iter().enumerate() {
        clients[j].push((row as u32, 1.0));
        excess[j] += loads[row];
    }
    for (j, depot) in depots.iter().enumerate() {
        passed[j] = if depot.rent > 0.0 { depot.capacity } else { excess[j].min(depot.capacity) };
        excess[j] -= passed[j];
        excess[count] -= excess[j];
    }
    let arcs = vec![Vec::new(); count];
    let mut flow = Flow { depots, loads, clients, arcs, passed, excess, meter };
    let crumb = 1e-15 * loads.iter().sum::<f64>();
    for _ in 0..50 * (loads.len() + count) {
        let Some(from) = flow.excess.iter().position(|&excess| excess > crumb) else { break };
        if meter.halted() {
            return None;
        }
        match flow.shortest_path(from) {
            Some(path) => flow.augment(&path),
            None => flow.excess[from] = 0.0,
        }
    }
    let holds = |(depot, clients): (&Depot, &Vec<(u32, f64)>)| {
        let load: f64 = clients.iter().map(|&(row, share)| share * loads[row as usize]).sum();
        load <= depot.capacity * (1.0 + 1e-10)
    };
    flow.depots.iter().zip(&flow.clients).all(holds).then_some(flow.clients)
}

impl Flow<'_> {
    fn sink(&self) -> usize {
        self.depots.len()
    }

    fn added(&self, row: u32, from: usize, to: usize) -> f64 {
        let (row, costs) = (row as usize, |j: usize| &self.depots[j].costs);
        if self.loads[row] > 0.0 {
            (costs(to)[row] - costs(from)[row]) / self.loads[row]
        } else {
            f64::INFINITY
        }
    }

    fn cheapest(&self, from: usize, to: usize) -> (f64, u32) {
        self.meter.add(4 * self.clients[from].len());
        let moves = self.clients[from].iter().map(|&(row, _)| (self.added(row, from, to), row));
        moves.fold((f64::INFINITY, 0), |least, next| if next.0 < least.0 { next } else { least })
    }

    /// The nodes from `from` to the nearest that lacks load. Rents rise to make its arcs free.
    fn shortest_path(&mut self, from: usize) -> Option<Vec<usize>> {
        let sink = self.sink();
        let (mut away, mut before) = (vec![f64::INFINITY; sink + 1], vec![from; sink + 1]);
        let (mut settled, mut here) = (vec![false; sink + 1], from);
        away[from] = 0.0;
        while !(self.excess[here] < 0.0) {
            settled[here] = true;
            if here < sink && self.arcs[here].is_empty() {
                self.arcs[here] = (0..sink).map(|to| self.cheapest(here, to)).collect();
            }
            self.meter.add(50 + 6 * sink);
            let mut next: Option<usize> = None;
            for to in (0..=sink).filter(|&to| !settled[to]) {
                let rent = |j: usize| self.depots[j].rent;
                let length = match (here == sink, to == sink) {
                    (true, _) if self.passed[to] > 0.0 => rent(to),
                    (_, true) if self.passed[here] < self.depots[here].capacity => -rent(here),
                    (false, false) => self.arcs[here][to].0 + rent(to) - rent(here),
                    _ => f64::INFINITY,
                };
                if away[here] + length.max(0.0) < away[to] {
                    (away[to], before[to]) = (away[here] + length.max(0.0), here);
                }
                next = next.filter(|&next| away[next] < away[to]).or(Some(to));
            }
            here = next.filter(|&next| away[next] < f64::INFINITY)?;
        }
        let rise = |j: usize| (away[here] - away[j]).max(0.0);
        (0..sink).for_each(|j| self.depots[j].rent += rise(j) - rise(sink));
        let back = std::iter::successors(Some(here), |&at| (at != from).then(|| before[at]));
        Some(back.collect::<Vec<_>>().into_iter().rev().collect())
    }

    fn augment(&mut self, path: &[usize]) {
        let (sink, first, last) = (self.sink(), path[0], path[path.len() - 1]);
        let mover = |pair: &[usize]| {
            (pair[0] < sink && pair[1] < sink).then(|| self.arcs[pair[0]][pair[1]].1)
        };
        let steps: Vec<_> = path.windows(2).map(|pair| (pair[0], pair[1], mover(pair))).collect();
        let room = |&(from, to, row): &(usize, usize, Option<u32>)| match row {
            Some(row) => {
                self.clients[from][self.position(from, row).unwrap_or(0)].1
                    * self.loads[row as usize]
            }
            None if to == sink => self.depots[from].capacity - self.passed[from],
            None => self.passed[to],
        };
        let amount =
            steps.iter().map(room).fold(self.excess[first].min(-self.excess[last]), f64::min);
        (self.excess[first], self.excess[last]) =
            (self.excess[first] - amount, self.excess[last] + amount);
        for (from, to, row) in steps {
            match row {
                Some(row) => self.shift(row, from, to, amount / self.loads[row as usize]),
                None if to == sink => {
                    let (passed, capacity) =
                        (self.passed[from] + amount, self.depots[from].capacity);
                    self.passed[from] =
                        if passed > capacity * (1.0 - 1e-15) { capacity } else { passed };
                }
                None => self.passed[to] -= amount,
            }
        }
    }

    fn position(&self, depot: usize, row: u32) -> Option<usize> {
        self.meter.add(self.clients[depot].len());
        self.clients[depot].iter().position(|client| client.0 == row)
    }

    /// Moves a `share` of one point, and brings both depots' arcs up to date.
    fn shift(&mut self, row: u32, from: usize, to: usize, mut share: f64) {
        let Some(at) = self.position(from, row) else { return };
        self.clients[from][at].1 -= share;
        if self.clients[from][at].1 < 1e-14 {
            share += self.clients[from].swap_remove(at).1;
            for other in 0..self.arcs[from].len() {
                if self.arcs[from][other].1 == row {
                    self.arcs[from][other] = self.cheapest(from, other);
                }
            }
        }
        match self.position(to, row) {
            Some(at) => self.clients[to][at].1 += share,
            None => self.clients[to].push((row, share)),
        }
        for other in 0..self.arcs[to].len() {
            let added = self.added(row, to, other);
            if added < self.arcs[to][other].0 {
                self.arcs[to][other] = (added, row);
            }
        }
    }
}
