//! The 0–1 knapsack and the bound that it gives, against enumeration.

use fastrand::Rng;
use locbb_many::capacities::Whole;
use locbb_many::facilities::Facilities;
use locbb_many::knapsack::{Packed, profit};
use locbb_many::meter::Meter;
use locbb_many::sources::{Column, Place};

#[test]
fn the_best_whole_points_are_found_and_shares_gain_no_less() {
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let [costs, prices, loads] = [(); 3].map(|()| Vec::from_iter((0..9).map(|_| rng.f64())));
        let (capacity, forced) = (2.0 * rng.f64(), rng.bool().then(|| rng.usize(..9)));
        let sum = |mask: usize, of: &dyn Fn(usize) -> f64| -> f64 {
            (0..9).filter(|i| mask >> i & 1 == 1).map(of).sum()
        };
        let holds = |mask: &usize| forced.is_none_or(|i| mask >> i & 1 == 1);
        let fitting = (0..512).filter(holds).filter(|&mask| sum(mask, &|i| loads[i]) <= capacity);
        let gains = fitting.map(|mask| sum(mask, &|i| prices[i] - costs[i]));
        let best = gains.fold(f64::NEG_INFINITY, f64::max);

        let column = Column { place: Place::new(), rows: (0..9).collect(), costs: costs.clone() };
        let meter = Meter::new(1, &|| false);
        let found = Packed::best(&column, &prices, &loads, capacity, forced, &meter).profit;
        assert!(found == best || (found - best).abs() < 1e-12, "{seed}");
        assert!(profit(&column, &prices, &loads, capacity).0 >= best - 1e-12, "{seed}");
    }
}

#[test]
fn every_choice_below_the_goal_keeps_its_sites_and_pairs() {
    let (meter, mut dropped) = (Meter::new(1, &|| false), 0);
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let costs = [(); 5].map(|()| [(); 6].map(|()| rng.f64()));
        let loads = Vec::from_iter((0..6).map(|_| 1.0 + rng.f64()));
        let mut choices = Vec::new();
        for (a, b) in (0..5).flat_map(|a| (0..a).map(move |b| (a, b))) {
            for mask in 0..64 {
                let owners = Vec::from_iter((0..6).map(|i| if mask >> i & 1 == 1 { a } else { b }));
                let load = |j| (0..6).filter(|&i| owners[i] == j).map(|i| loads[i]).sum::<f64>();
                if load(a).max(load(b)) <= 6.0 {
                    choices.push(((0..6).map(|i| costs[owners[i]][i]).sum::<f64>(), owners));
                }
            }
        }
        let best = choices.iter().map(|choice| choice.0).fold(f64::MAX, f64::min);
        let goal = best + 0.6 * rng.f64();
        let column = |j: usize| Column {
            place: Place::from_slice(&[j as f64]),
            rows: (0..6).collect(),
            costs: costs[j].to_vec(),
        };
        let facilities = &Facilities { capacity: vec![6.0], loads, ..Facilities::plain(2) };
        let (columns, prices) = ((0..5).map(column).collect(), vec![0.4; 6]);
        let mut whole = Whole { facilities, fallback: &[99.0; 6], columns, prices, stride: 0.1 };
        assert!(whole.ascend(goal, 100, &meter).unwrap().0 <= best, "{seed}");
        dropped += 5 - whole.columns.len();
        let kept = |(i, &j): (usize, &usize)| {
            whole.columns.iter().any(|c| c.place[0] == j as f64 && c.rows.contains(&(i as u32)))
        };
        let mut better = choices.iter().filter(|choice| choice.0 < goal);
        assert!(better.all(|choice| choice.1.iter().enumerate().all(kept)), "{seed}");
    }
    assert!(dropped > 50);
}
