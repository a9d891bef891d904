//! Good choices of facilities that have capacities. Only [`Whole`] proves anything.

mod packing;
mod transport;
mod whole;

pub use transport::{Allocation, Depot, transport};
pub use whole::Whole;

use crate::facilities::Facilities;
use crate::heuristics::Search;
use crate::knapsack;
use crate::sources::{Ceilings, Clients, Place, greatest, table};

/// So many places of the pool are tried in one pass, each in exchange for so many facilities.
const NEWCOMERS: usize = 12;
const RIVALS: usize = 2;

/// The rounds that look for an allocation without shares.
const PACKING: usize = 40;

/// A choice with its allocation.
#[derive(Clone)]
pub struct Siting {
    pub places: Vec<Place>,
    /// The fallback, the existing facilities, and then one for each place.
    pub depots: Vec<Depot>,
    pub allocation: Allocation,
    pub value: f64,
}

impl Siting {
    fn first_new(&self) -> usize {
        self.depots.len() - self.places.len()
    }

    fn appraise(&mut self, facilities: &Facilities) {
        let paid = |(depot, clients): (&Depot, &Vec<(u32, f64)>)| {
            clients.iter().map(|&(row, share)| share * depot.costs[row as usize]).sum::<f64>()
        };
        let opening: f64 = self.places.iter().map(|place| facilities.opening(place)).sum();
        self.value = opening + self.depots.iter().zip(&self.allocation).map(paid).sum::<f64>();
    }

    /// For each point, the three least of what it would pay at the depots, rents included.
    pub fn cheapest(&self, loads: &[f64]) -> Vec<[f64; 3]> {
        let mut least: Vec<_> = self.depots[0].costs.iter().map(|&cost| [cost; 3]).collect();
        for depot in &self.depots[1..] {
            for (([a, b, c], cost), load) in least.iter_mut().zip(depot.costs.iter()).zip(loads) {
                let cost = cost + depot.rent * load;
                (*a, *b, *c) = (a.min(cost), b.min(a.max(cost)), c.min(b.max(cost)));
            }
        }
        least
    }
}

impl Search<'_> {
    /// A good choice near `start`, by moves to places of `pool` until `budget` is spent. Unless
    /// points may be shared, it is `None` if no allocation is found, or if none can beat `cutoff`.
    pub fn site(
        &self,
        start: &[Place],
        pool: &[Place],
        budget: u64,
        cutoff: f64,
    ) -> Option<Siting> {
        let mut siting = self.allocated(start)?;
        let hopeful =
            |siting: &Siting| budget > 0 && !self.meter.halted() && siting.value.is_finite();
        let mut until = None;
        while hopeful(&siting) {
            self.follow(&mut siting, pool, |siting| self.shared(siting));
            let until = *until.get_or_insert(self.meter.work() + budget);
            if self.meter.work() >= until || !self.exchange(&mut siting, pool, until) {
                break;
            }
        }
        if !self.facilities.split {
            siting = (siting.value < cutoff).then(|| self.packed(siting))??;
            if hopeful(&siting) {
                self.follow(&mut siting, pool, |siting| self.packed(self.shared(siting)?));
            }
        }
        Some(siting)
    }

    /// `places` with their best shares, unless the meter is halted.
    pub fn allocated(&self, places: &[Place]) -> Option<Siting> {
        let standing = |costs: &[f64], capacity| Depot { costs: costs.into(), capacity, rent: 0.0 };
        let mut depots = vec![standing(self.source.fallback(), f64::INFINITY)];
        depots.extend(self.facilities.existing.iter().map(|(costs, most)| standing(costs, *most)));
        depots.extend(places.iter().map(|place| self.depot(place, 0.0)));
        self.shared(Siting { places: places.to_vec(), depots, allocation: vec![], value: 0.0 })
    }

    fn depot(&self, place: &[f64], rent: f64) -> Depot {
        let capacity = self.facilities.capacity(place);
        Depot { costs: self.source.costs(place, None, self.meter).into(), capacity, rent }
    }

    fn shared(&self, mut siting: Siting) -> Option<Siting> {
        siting.allocation = transport(&mut siting.depots, &self.facilities.loads, self.meter)?;
        siting.appraise(self.facilities);
        Some(siting)
    }

    fn packed(&self, mut siting: Siting) -> Option<Siting> {
        let Siting { depots, allocation, .. } = &siting;
        siting.allocation =
            packing::pack(depots, &self.facilities.loads, allocation, PACKING, self.meter)?;
        siting.appraise(self.facilities);
        Some(siting)
    }

    /// Whether a facility may stand at `place` once the one numbered `leaving` has gone.
    fn fits(&self, siting: &Siting, place: &[f64], leaving: Option<usize>) -> bool {
        let taken = |other: &Place| {
            (self.source.separates() && self.source.clash(place, other))
                || (!self.source.roams() && other[..] == *place)
        };
        siting.places.iter().enumerate().all(|(j, other)| Some(j) == leaving || !taken(other))
    }

    /// Moves facilities toward their points and lets `allocate` share those again, while that pays.
    fn follow(
        &self,
        siting: &mut Siting,
        pool: &[Place],
        allocate: impl Fn(Siting) -> Option<Siting>,
    ) {
        while !self.meter.halted() {
            let (before, first) = (siting.value, siting.first_new());
            for j in (0..siting.places.len()).take_while(|_| !self.meter.halted()) {
                let (rows, shares): (Vec<_>, Vec<_>) =
                    siting.allocation[first + j].iter().copied().unzip();
                let (here, clients) = (&siting.places[j], (&rows[..], &shares[..]));
                let allowed = |place: &[f64]| self.fits(siting, place, Some(j));
                let moved = match self.source.roams() {
                    true => self.stepped(here, clients, &allowed),
                    false => self.best_site(here, clients, pool, &allowed),
                };
                if let Some(place) = moved {
                    siting.depots[first + j] = self.depot(&place, siting.depots[first + j].rent);
                    siting.places[j] = place;
                }
            }
            siting.appraise(self.facilities);
            if !(siting.value < before) {
                return;
            }
            if let Some(next) = allocate(siting.clone()).filter(|next| next.value < siting.value) {
                *siting = next;
            }
        }
    }

    /// Where a few steps toward `clients` lead, if they gain.
    fn stepped(
        &self,
        start: &Place,
        clients: Clients,
        allowed: &dyn Fn(&[f64]) -> bool,
    ) -> Option<Place> {
        let step = |here: &Place| {
            let step = self.source.step(here, clients, allowed, self.meter);
            step.filter(|(_, gain)| *gain > self.enough).map(|(place, _)| place)
        };
        std::iter::successors(step(start), step).take(4).last()
    }

    /// The site of `pool` that holds `clients` and serves them for least, if that is less than now.
    fn best_site(
        &self,
        now: &Place,
        (rows, shares): Clients,
        pool: &[Place],
        allowed: &dyn Fn(&[f64]) -> bool,
    ) -> Option<Place> {
        let cost = |place: &Place| {
            let costs = self.source.costs(place, Some(rows), self.meter);
            self.facilities.opening(place)
                + costs.iter().zip(shares).map(|(c, x)| c * x).sum::<f64>()
        };
        let load: f64 =
            rows.iter().zip(shares).map(|(&row, x)| x * self.facilities.loads[row as usize]).sum();
        let holds = |place: &&Place| {
            load <= self.facilities.capacity(place) * (1.0 + 1e-13) && allowed(place)
        };
        let offers = pool.iter().filter(holds).map(|place| (cost(place), place));
        let (least, place) = offers.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (least < cost(now) - self.enough - 1e-13 * least.abs()).then(|| place.clone())
    }

    /// Opens the places of `pool` that promise most, or closes a facility, or both. True if it did.
    fn exchange(&self, siting: &mut Siting, pool: &[Place], budget: u64) -> bool {
        let Facilities { loads, counts: [least, most], .. } = self.facilities;
        let before = siting.value;
        // Halfway to its second depot, a point shows what its first one is worth to it.
        let prices: Vec<f64> =
            siting.cheapest(loads).iter().map(|[a, b, _]| a + (b - a).min(a.abs()) / 2.0).collect();
        let ceilings = Ceilings::new(self.source, &prices, self.meter);
        let mut newcomers: Vec<_> = table(self.source, pool, &ceilings, self.meter)
            .unwrap_or_default()
            .into_iter()
            .filter(|column| !siting.places.contains(&column.place))
            .map(|column| {
                let (profit, rent) = knapsack::profit(
                    &column,
                    &prices,
                    loads,
                    self.facilities.capacity(&column.place),
                );
                (profit - self.facilities.opening(&column.place), rent, column)
            })
            .collect();
        newcomers.sort_by(|a, b| b.0.total_cmp(&a.0));

        let attempt =
            |siting: &mut Siting, leaving: Option<usize>, coming: Option<(&Place, f64)>| {
                let count = siting.places.len() + usize::from(coming.is_some())
                    - usize::from(leaving.is_some());
                let allowed = coming.is_none_or(|(place, _)| self.fits(siting, place, leaving));
                if !allowed || !(*least..=*most).contains(&count) || self.meter.work() >= budget {
                    return false;
                }
                let mut trial = Siting {
                    allocation: vec![],
                    places: siting.places.clone(),
                    depots: siting.depots.clone(),
                    value: 0.0,
                };
                if let Some(j) = leaving {
                    trial.depots.remove(siting.first_new() + j);
                    trial.places.remove(j);
                }
                if let Some((place, rent)) = coming {
                    trial.depots.push(self.depot(place, rent));
                    trial.places.push(place.clone());
                }
                let better = self.shared(trial).filter(|trial| {
                    trial.value < siting.value - self.enough - 1e-13 * siting.value.abs()
                });
                better.map(|better| *siting = better).is_some()
            };
        for (_, rent, column) in newcomers.iter().take(NEWCOMERS) {
            let mut gains = vec![0.0; loads.len()];
            column.entries().for_each(|(row, cost)| gains[row] = prices[row] - cost);
            let lost = |clients: &Vec<(u32, f64)>| {
                clients.iter().map(|&(row, share)| share * gains[row as usize]).sum()
            };
            let mut losses: Vec<f64> =
                siting.allocation[siting.first_new()..].iter().map(lost).collect();
            let mut rival = || {
                let j = greatest(losses.iter().copied()).0;
                *losses.get_mut(j)? = f64::NEG_INFINITY;
                Some(Some(j))
            };
            let leaving: Vec<_> = (0..RIVALS).filter_map(|_| rival()).chain([None]).collect();
            _ = leaving.into_iter().any(|j| attempt(siting, j, Some((&column.place, *rent))));
        }
        (0..siting.places.len()).rev().for_each(|j| _ = attempt(siting, Some(j), None));
        siting.value < before
    }
}
