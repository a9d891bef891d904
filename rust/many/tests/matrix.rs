//! Prices and heuristics on a matrix, against its enumeration and a known relaxation.

use fastrand::Rng;
use locbb_many::counts::{Counts, Rule};
use locbb_many::dual::{Dual, Rows};
use locbb_many::facilities::Facilities;
use locbb_many::heuristics::{Plan, Search, cheapest, find_cover};
use locbb_many::meter::Meter;
use locbb_many::sources::{Ceilings, Matrix, Place, Sets, Source};
use locbb_many::tree::{ROOT, cluster};

fn places(sites: impl IntoIterator<Item = usize>) -> Vec<Place> {
    sites.into_iter().map(|site| Place::from_slice(&[site as f64])).collect()
}

/// Each site covers two neighbours of a ring.
fn ring(count: u32) -> Sets {
    let pair = |a: u32| vec![a.min((a + 1) % count), a.max((a + 1) % count)];
    let [floor, fallback] = [0.0, 1.0].map(|cost| vec![cost; count as usize]);
    Sets { members: (0..count).map(pair).collect(), floor, fallback }
}

#[test]
fn prices_reach_the_relaxation_of_an_odd_ring() {
    let (source, meter) = (ring(7), Meter::new(1, &|| false));
    let ids = cluster(&Vec::from_iter((0..7).map(f64::from)), 1);
    let pool = (places(0..7), ids.clone(), Rows::default());
    let facilities = Facilities { opening: vec![1.0], ..Facilities::plain(7) };
    let dual = Dual::new((&source, &facilities), pool, vec![1.0; 7], vec![1.0; 7], &meter).unwrap();
    let counts = Counts::new(vec![Rule { set: ROOT, least: 0, most: 7 }]);
    let mut prices = vec![0.0, 0.9, 0.1, 0.3, 0.2, 0.7, 0.0];
    for softness in [1e-1, 1e-2, 1e-3, 1e-4] {
        prices = dual.climb((&counts, &[]), &prices, (softness, softness), 100, &meter).prices;
    }
    let profit = counts.choose(&ids, &dual.profits(&prices, &meter).0, 1).unwrap().total;
    let bound = prices.iter().sum::<f64>() - profit;
    assert!(3.499 < bound && bound <= 3.5 + 1e-12, "{bound}");
}

#[test]
fn a_cover_is_found_if_there_is_one() {
    let (source, rng) = (ring(21), &mut Rng::with_seed(0));
    assert!(find_cover(&source, 10, 1_000_000, rng, &Meter::new(1, &|| false)).is_none());
    let meter = Meter::new(1, &|| false);
    let chosen = places(find_cover(&source, 11, 1_000_000, rng, &meter).unwrap());
    assert!(chosen.len() <= 11 && cheapest(&source, &chosen, &meter).iter().all(|c| c[0] == 0.0));
}

#[test]
fn evolution_mostly_finds_the_best_choice_and_does_so_alike_on_any_threads() {
    let mut found = 0;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let costs: Vec<f64> = (0..12 * 40).map(|_| f64::from(rng.u8(..50))).collect();
        let source = Matrix { costs: &costs, fallback: &[60.0; 40], clashes: &[] };
        let evolve = |threads: usize| {
            let meter = &Meter::new(threads, &|| false);
            let ceilings = Ceilings::new(&source, source.fallback(), meter);
            let plan = Plan { size: 8, patience: 200, budget: u64::MAX };
            let founders = [places(0..4), places(4..8), places(8..12)];
            let search = Search {
                source: &source,
                facilities: &Facilities::plain(4),
                ceilings,
                enough: 0.0,
                meter,
            };
            search.evolve(&founders, &places(0..12), plan, &mut Rng::with_seed(seed))
        };
        let meter = Meter::new(1, &|| false);
        let value = |choice: &[Place]| cheapest(&source, choice, &meter).iter().map(|c| c[0]).sum();
        let choices = (0..1 << 12).filter(|mask: &u32| mask.count_ones() == 4);
        let values = choices.map(|mask| value(&places((0..12).filter(|j| mask >> j & 1 == 1))));
        let members = evolve(1);
        found += usize::from(members[0].1 == values.fold(f64::MAX, f64::min));
        assert!(members.iter().all(|(choice, claimed)| value(choice) == *claimed));
        assert_eq!(members, evolve(3));
    }
    assert!(found >= 90, "{found}");
}
