//! The best choice under rules on counts, against enumeration.

use fastrand::Rng;
use locbb_many::counts::{Counts, Rule};
use locbb_many::tree::{Id, ROOT, cluster, contains};

/// Leaves of a random tree, and rules on some of the sets above them.
fn draw(rng: &mut Rng, most: usize) -> (Vec<Id>, Vec<Rule>) {
    let features: Vec<f64> = (0..rng.usize(1..7)).map(|_| rng.f64()).collect();
    let ids = cluster(&features, 1);
    let mut rules = vec![Rule { set: ROOT, least: rng.choice([0, most, most]).unwrap(), most }];
    for _ in 0..rng.usize(..5) {
        let size = 1 << rng.choice([0, 58, 59, 60, 60]).unwrap();
        let set = ids[rng.usize(..ids.len())] & (-2 * size) | size;
        let least = rng.usize(..3) / rng.usize(1..3);
        if rules.iter().all(|rule| rule.set != set) {
            rules.push(Rule { set, least, most: least + rng.usize(..3) });
        }
    }
    (ids, rules)
}

/// Every way to put facilities in the parcels that keeps the rules.
fn choices(ids: &[Id], rules: &[Rule], room: usize) -> Vec<Vec<usize>> {
    let digits = |code: usize| {
        Vec::from_iter((0..ids.len()).map(|j| code / (room + 1).pow(j as u32) % (room + 1)))
    };
    let keeps = |taken: &Vec<usize>, rule: &Rule| {
        let inside = taken.iter().zip(ids).filter(|(_, id)| contains(rule.set, **id));
        (rule.least..=rule.most).contains(&inside.map(|(count, _)| count).sum())
    };
    let all = (0..(room + 1).pow(ids.len() as u32)).map(digits);
    all.filter(|taken| rules.iter().all(|rule| keeps(taken, rule))).collect()
}

#[test]
fn the_greedy_choice_is_the_best_and_a_newcomer_loses_its_shortfall() {
    let mut feasible = 0;
    for seed in 0..20_000 {
        let rng = &mut Rng::with_seed(seed);
        let (most, room) = (rng.usize(1..5), rng.usize(1..4));
        let (ids, rules) = draw(rng, most);
        let profits: Vec<f64> = ids.iter().map(|_| f64::from(rng.i8(-4..9))).collect();
        let total = |taken: &Vec<usize>| -> f64 {
            taken.iter().zip(&profits).map(|(&count, profit)| count as f64 * profit).sum()
        };
        let all = choices(&ids, &rules, room);
        let Some(choice) = Counts::new(rules).choose(&ids, &profits, room) else {
            assert!(all.is_empty(), "{seed}");
            continue;
        };
        feasible += 1;
        assert!(all.contains(&choice.taken), "{seed}");
        assert_eq!(choice.total, all.iter().map(total).fold(f64::MIN, f64::max), "{seed}");
        for j in (0..ids.len()).filter(|&j| choice.taken[j] == 0) {
            let forced = all.iter().filter(|taken| taken[j] > 0).map(total);
            let best = forced.fold(f64::NEG_INFINITY, f64::max);
            assert_eq!(best, choice.total + profits[j] - choice.thresholds[j], "{seed}");
        }
    }
    assert!(feasible > 5000);
}

#[test]
fn the_choice_with_most_entropy_keeps_the_rules() {
    for seed in 0..5000 {
        let rng = &mut Rng::with_seed(seed);
        let (ids, rules) = draw(rng, 4);
        let counts = Counts::new(rules.clone());
        if counts.choose(&ids, &vec![0.0; ids.len()], 4).is_none() {
            continue;
        }
        let masses: Vec<f64> = ids.iter().map(|_| (20.0 * rng.f64() - 10.0).exp()).collect();
        let mut sizes = vec![0.0; counts.pieces()];
        ids.iter().zip(&masses).for_each(|(&id, mass)| sizes[counts.piece(id)] += mass);
        let shifts = counts.spread(&Vec::from_iter(sizes.iter().map(|size| size.ln())), 0.0);
        for rule in rules {
            let inside = ids.iter().zip(&masses).filter(|(id, _)| contains(rule.set, **id));
            let held: f64 = inside.map(|(&id, mass)| mass * shifts[counts.piece(id)].exp()).sum();
            assert!(rule.least as f64 - 1e-6 < held && held < rule.most as f64 + 1e-6, "{seed}");
        }
    }
}
