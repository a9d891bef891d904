//! No point of a cell beats the cell's bound: for every family of bounds, metric, kind of cell and
//! instruction set, from whole regions down to the smallest cells.

mod common;

use common::{Family, Instance, METRICS, rounds};
use fastrand::Rng;
use locbb_core::bounds::formula::{Binary, Effect, Expressions, Program, Step, Unary};
use locbb_core::bounds::{Cells, Context, Relaxation, anchors, vertices_of};
use locbb_core::problem::{Domain, Method, Objective, Problem};
use locbb_core::rounding::UNIT;
use locbb_core::simd::Level;
use locbb_core::sites::{CHUNK, Envelope, Metric, Points, Rows, Sites};
use locbb_core::spaces::{Boxes, Chart, Outline, Point, Shape, Space};

/// The shapes of the two halves of `cell`, with those halves.
fn halves(space: &dyn Space, cell: &[f64]) -> Vec<(Vec<f64>, Shape)> {
    let (mut first, mut second) = (cell.to_vec(), cell.to_vec());
    space.split(&mut first, &mut second);
    let shaped = |mut cell: Vec<f64>| match space.outline(&mut cell) {
        Outline::Known(shape) => Some((cell, shape)),
        _ => None,
    };
    [first, second].into_iter().filter_map(shaped).collect()
}

/// Weights on `count` vertices: one vertex, a point of an edge, or anywhere.
fn random_weights(random: &mut Rng, count: usize) -> Vec<f64> {
    let mut weights = vec![0.0; count];
    let shares = [1, 2, 8][random.usize(..3)];
    for _ in 0..shares {
        weights[random.usize(..count)] += 1.0 / f64::from(shares);
    }
    weights
}

fn combination(shape: &Shape, weights: &[f64]) -> Vec<f64> {
    let coordinate = |axis| shape.each_vertex().zip(weights).map(|(v, w)| v[axis] * w).sum();
    (0..shape.anchor.len()).map(coordinate).collect()
}

/// The table's combination, and the floor, are at most the objective at random points of `cells`.
fn check(random: &mut Rng, instance: &Instance, cells: &[&Shape], relaxation: &Relaxation) -> bool {
    let mut defined = false;
    for _ in 0..4 {
        let (mut locations, mut products) = (Vec::new(), vec![1.0; relaxation.table.len()]);
        for (j, shape) in cells.iter().enumerate() {
            let weights = random_weights(random, shape.vertex_count());
            locations.extend(combination(shape, &weights));
            products
                .iter_mut()
                .zip(vertices_of(cells, j))
                .for_each(|(product, v)| *product *= weights[v]);
        }
        let used = products.iter().zip(&relaxation.table).filter(|(product, _)| **product > 0.0);
        // Measured from the least entry, so that equal entries combine without rounding.
        let least = used.clone().fold(f64::INFINITY, |least, (_, &entry)| entry.min(least));
        let table = least + used.map(|(share, entry)| share * (entry - least)).sum::<f64>();
        let value = instance.value(&locations);
        assert!(
            !(table.max(relaxation.floor) > value),
            "{relaxation:?} exceeds {value} at {locations:?}"
        );
        defined |= value.is_finite() && relaxation.bound().is_finite();
    }
    defined
}

/// Walks down the search tree at random, passing memos on, and checks every tuple on the way.
fn descend(seed: u64, instance: &Instance, level: Level) -> usize {
    let random = &mut Rng::with_seed(seed);
    let method = if instance.k == 2 && random.bool() { Method::Triangles } else { Method::Boxes };
    let model = Problem { level, ..instance.problem() }.placement(method).unwrap();
    let mut root = model.space.root();
    let Outline::Known(shape) = model.space.outline(&mut root) else {
        panic!("the root has no shape")
    };
    let (mut tuple, mut memo, mut checked) = (vec![(root, shape); instance.p], None, 0);
    let tolerance = [0.0, 1e-3, 1.0][random.usize(..3)] * instance.weights.len() as f64;
    // Some walks head for a demand point, where the kinks and the poles are.
    let goal = random.bool().then(|| &instance.points[..instance.k]);
    for _ in 0..[12, 30, 90][random.usize(..3)] * instance.p {
        let j = random.usize(..instance.p);
        let mut parts = halves(&*model.space, &tuple[j].0);
        if parts.is_empty()
            || tuple[j].1.size == 0.0
            || tuple[j].1.vertex_count().pow(instance.p as u32) > 256
        {
            break;
        }
        let with =
            |part| (0..instance.p).map(|i| if i == j { part } else { &tuple[i].1 }).collect();
        let siblings: Vec<Cells> = parts.iter().map(|(_, shape)| with(shape)).collect();
        let context = Context { memo: memo.as_deref(), tolerance, ..Context::default() };
        let relaxations = model.bound.relax_siblings(&siblings, &context);
        for (cells, relaxation) in siblings.iter().zip(&relaxations) {
            checked += usize::from(check(random, instance, cells, relaxation));
            if !matches!(instance.family, Family::Sum | Family::Combined | Family::Joint) {
                // The sphere's rounding is that of its radius, however near the points are.
                let (anchors, mass) =
                    (anchors(cells), instance.weights.iter().map(|w| w.abs()).sum::<f64>());
                let value = instance.value(&anchors);
                let error = relaxation.noise + 1e-9 * value.abs() + 1e-11 * mass;
                assert!(relaxation.value >= value - error, "{relaxation:?} is below {value}");
                assert!((model.bound.value(&anchors) - value).abs() <= error, "not {value}");
            }
        }
        drop(siblings);
        let away = |i: usize| {
            goal.map_or(0.0, |goal| common::distance(instance.metric, goal, &parts[i].1.anchor))
        };
        let last = parts.len() - 1;
        let next =
            if goal.is_some() { usize::from(away(last) < away(0)) } else { random.usize(..=last) };
        memo = relaxations[next].memo.clone().or(memo);
        tuple[j] = parts.swap_remove(next);
    }
    checked
}

fn holds(family: Family, metrics: &[Metric], sizes: &[usize], instances: u64) {
    let mut checked = 0;
    for seed in 0..instances * rounds() {
        let random = &mut Rng::with_seed(seed);
        let (metric, n) =
            (metrics[random.usize(..metrics.len())], sizes[random.usize(..sizes.len())]);
        let p = [1, 1, 2, 2, 3][random.usize(..5)];
        let instance = Instance::new(random, family, metric, n, p);
        for level in Level::available() {
            println!("seed {seed}: {metric:?}, n = {n}, p = {p}, {}", level.name());
            checked += descend(seed, &instance, level);
        }
    }
    assert!(checked as u64 > 10 * instances, "only {checked} finite bounds were checked");
}

#[test]
fn weber_bounds_hold() {
    holds(Family::Weber, &METRICS, &[1, 2, 9, 140], 120);
}

#[test]
fn summarised_weber_bounds_hold() {
    holds(Family::Weber, &[Metric::EUCLIDEAN, Metric::Sphere], &[1, 3, 30, 300, 1500], 60);
}

/// A square of this `side` at `lower`, and its two halves.
fn square_and_halves(lower: Point, side: f64) -> [Shape; 3] {
    let (chart, [x, y]) = (Chart { extent: 4.0, spherical: false }, lower);
    [[0.0, 1.0], [0.0, 0.5], [0.5, 1.0]]
        .map(|[from, to]| chart.rectangle([x + from * side, y], [x + to * side, y + side]))
}

#[test]
fn the_bound_of_close_facilities_holds_and_gains() {
    let mut gains = 0;
    for seed in 0..300 * rounds() {
        let random = &mut Rng::with_seed(seed);
        let n = [2, 3, 5, 40, 200][random.usize(..5)];
        let points = (0..2 * n).map(|_| 2.0 * random.f64() - 1.0).collect();
        let bias = [0.1, 0.5, 0.5, 0.9][random.usize(..4)];
        let weights = (0..n).map(|_| random.f64() - bias).collect();
        let instance = Instance::weber(points, weights, Metric::EUCLIDEAN, 2);
        let (side, corner) =
            (0.2 * 0.5f64.powf(12.0 * random.f64().powi(2)), [random.f64(), -random.f64()]);

        let beside = corner.map(|x| x + side * f64::from(random.i32(-2..3)) / 2.0);
        let ([_, left, right], [other, ..]) =
            (square_and_halves(corner, side), square_and_halves(beside, side));
        let pairs = match random.bool() {
            true => vec![[&left, &left], [&left, &right], [&right, &right]],
            false => vec![[&left, &other], [&right, &other]],
        };
        let siblings: Vec<Cells> = pairs.iter().map(|pair| pair[..].into()).collect();
        for level in Level::available() {
            let model = Problem { level, ..instance.problem() }.placement(Method::Boxes).unwrap();
            // With this cutoff, no other bound is tried after that of close facilities.
            let context = Context { cutoff: f64::NEG_INFINITY, ..Context::default() };
            for (cells, close) in
                siblings.iter().zip(model.bound.relax_siblings(&siblings, &context))
            {
                (0..12).for_each(|_| _ = check(random, &instance, cells, &close));
                let (plain, value) =
                    (model.bound.relax(cells, &context), instance.value(&anchors(cells)));
                assert!(close.value >= value - close.noise);
                gains += usize::from(value - close.bound() < 0.5 * (value - plain.bound()));
            }
        }
    }
    assert!(gains > 30, "it halved the error only {gains} times");
}

/// The slope is read off the table. Its claim is tightest for short steps between the facilities,
/// where other errors hide it in the bound as a whole.
#[test]
fn the_slope_of_close_facilities_holds_wherever_their_middle_is() {
    let ([_, left, right], random) = (square_and_halves([0.0; 2], 0.1), &mut Rng::with_seed(0));
    let pairs = [[&left, &left], [&left, &right], [&right, &right]].map(|pair| pair[..].into());
    let context = Context { cutoff: f64::NEG_INFINITY, ..Context::default() };
    for _ in 0..100 {
        // Two points in one direction cancel, but for how they turn as the facilities move.
        let (sine, cosine) = (7.0 * random.f64()).sin_cos();
        let points = [0.6, 50.0].map(|t| [0.05 + t * cosine, 0.05 + t * sine]);
        // The far one comes in many parts, for the sectors to be narrow.
        let (all, weights) = (
            [&points[..1], &[points[1]; 1024]].concat(),
            [&[1.0][..], &[-1.0 / 1024.0; 1024]].concat(),
        );
        let bound = |p| {
            Problem { p, ..Problem::new(all.as_flattened(), &weights) }
                .placement(Method::Boxes)
                .unwrap()
                .bound
        };
        let alone = &bound(1)
            .relax_siblings(&[&left, &right].map(|cell| [cell][..].into()), &context)[0]
            .table;
        let slope = (alone[0] + alone[2]
            - 2.0 * bound(2).relax_siblings(&pairs, &context)[0].table[2])
            / 0.1;
        for _ in 0..100 {
            let [a, step] = [0.099, 0.001].map(|most| [(); 2].map(|()| most * random.f64()));
            let (b, d) = ([a[0] + step[0], a[1] + step[1]], |x: Point, y: Point| {
                common::distance(Metric::EUCLIDEAN, &x, &y)
            });
            let [near, far] = points.map(|point| (d(a, point) - d(b, point)).abs());
            assert!(near - far <= slope * d(a, b));
        }
    }
}

/// One cluster and one cell, so that no other error can make up for a short remainder. The cluster
/// may lie near the cell's antipode, and its caps near its distances.
#[test]
fn the_bound_of_one_cluster_holds() {
    for seed in 0..4000 * rounds() {
        let random = &mut Rng::with_seed(seed);
        let (metric, zoom) = [(Metric::EUCLIDEAN, 1.0), (Metric::Sphere, 70.0)][random.usize(..2)];
        let [spread, side] =
            [(); 2].map(|()| 0.12 * zoom * 0.5f64.powf(8.0 * random.f64().powi(2)));
        let mut place = || [2.0, 1.0].map(|stretch| stretch * zoom * (2.0 * random.f64() - 1.0));
        let (anywhere, lower) = (place(), place());
        let opposite = [lower[0] + 2.57 * zoom + 3.0 * side * random.f64(), -lower[1]];
        let centre = if random.usize(..4) == 0 { opposite } else { anywhere };
        let n = [1, 2, 2, 3, 6][random.usize(..5)];
        let points =
            (0..2 * n).map(|i| centre[i % 2] + spread * (2.0 * random.f64() - 1.0)).collect();
        let weights = (0..n).map(|_| [1.0, -1.0, -2.0][random.usize(..3)]).collect();
        let mut instance = Instance::weber(points, weights, metric, 1);
        let cap = common::distance(metric, &lower, &centre.map(|x| x + spread * random.f64()));
        instance.existing = (random.usize(..4) == 0).then(|| vec![cap; n]);
        let chart = Chart { extent: 5.0 * zoom, spherical: metric == Metric::Sphere };
        let cell = chart.rectangle(lower, lower.map(|x| x + side * random.f64()));
        let context = Context { tolerance: [0.0, 1e9][random.usize(..2)], ..Context::default() };
        for level in Level::available() {
            let model = Problem { level, ..instance.problem() }.placement(Method::Boxes).unwrap();
            let relaxation = model.bound.relax(&[&cell], &context);
            (0..4).for_each(|_| _ = check(random, &instance, &[&cell], &relaxation));
            assert!(
                relaxation.value >= instance.value(&cell.anchor) - relaxation.noise - 1e-9 * zoom
            );
        }
    }
}

/// Each distance by itself, since in a sum the slack of one hides the error of another.
#[test]
fn the_envelope_of_each_distance_holds_wherever_the_anchor_is() {
    for seed in 0..600 * rounds() {
        let random = &mut Rng::with_seed(seed);
        let metric = METRICS[random.usize(..12).min(5)];
        let mut place = || [170.0, 70.0].map(|most| most * (2.0 * random.f64() - 1.0));
        let (sites, lower, afar) = ([(); 16].map(|()| place()), place(), place());
        let upper = lower.map(|x| x + 20.0 * random.f64().powi(3));
        let mut cell =
            Chart { extent: 200.0, spherical: metric == Metric::Sphere }.rectangle(lower, upper);
        if random.bool() {
            cell.anchor.copy_from_slice(&afar);
        }
        for level in Level::available() {
            let (points, d) =
                (Points::new(sites.as_flattened(), 2, metric, level), &mut Envelope::scratch(4));
            points.envelope(&points.embed(&cell), Rows::all(sites.len()), d);
            for (i, site) in sites.iter().enumerate() {
                let weights = random_weights(random, 4);
                let exact = common::distance(metric, site, &combination(&cell, &weights));
                let combined = |rows: &[[f64; CHUNK]]| {
                    rows.iter().zip(&weights).map(|(row, w)| row[i] * w).sum::<f64>()
                };
                assert!(combined(&d.under).max(d.lo[i]) <= exact, "seed {seed}");
                assert!(combined(&d.over).min(d.hi[i]) >= exact, "seed {seed}");
            }
        }
    }
}

/// Near the point, the lines below both factors are negative, and their product is not.
#[test]
fn a_joint_product_of_squares_holds() {
    let program = |steps| Program::new(steps, 1, 1).unwrap();
    let square = program(vec![Step::Input(0), Step::Unary(Unary::Square, 0)]);
    let effect = Some(Effect { program: square, multiplied: true });
    let joint = Expressions { effect, terms: vec![program(vec![Step::Input(0)])], combine: None };
    let problem =
        Problem { p: 2, objective: Objective::Formula(joint), ..Problem::new(&[1.0, 1.0], &[1.0]) };
    let (model, random) = (problem.placement(Method::Boxes).unwrap(), &mut Rng::with_seed(0));
    for _ in 0..200 {
        let [cell, ..] = square_and_halves([(); 2].map(|()| 1.0 + random.f64().powi(3)), 1.0);
        let table = model.bound.relax(&[&cell, &cell], &Context::default()).table;
        let squared =
            |v: usize| common::distance(Metric::EUCLIDEAN, cell.vertex(v), &[1.0; 2]).powi(2);
        assert!((0..16).all(|corner| table[corner] <= squared(corner / 4) * squared(corner % 4)));
    }
}

#[test]
fn narrowing_a_box_keeps_every_point_without_excess() {
    let mut left = 0.0;
    for seed in 0..2000 {
        let (random, k) = (&mut Rng::with_seed(seed), 2 + seed as usize % 2);
        let space =
            Boxes::of_box(Chart { extent: 4.0, spherical: false }, &[1.0; 3][..k], &[2.0; 3][..k]);
        let mut cell = space.root();
        let Outline::Known(shape) = space.outline(&mut cell) else { panic!("a box has a shape") };
        let excess: Vec<f64> = (0..1 << k).map(|_| random.f64() - 0.2).collect();
        space.narrow(&mut cell, &excess);
        left += (0..k).map(|axis| cell[k + axis] - cell[axis]).product::<f64>() / 2000.0;
        for _ in 0..100 {
            let ([u, v], share) = ([(); 2].map(|()| random.usize(..1 << k)), random.f64());
            let between = |a: f64, b: f64| a + share * (b - a);
            let holds = |axis: usize| {
                (cell[axis]..=cell[k + axis])
                    .contains(&between(shape.vertex(u)[axis], shape.vertex(v)[axis]))
            };
            assert!(between(excess[u], excess[v]) > 0.0 || (0..k).all(holds), "seed {seed}");
        }
    }
    assert!(left < 0.7, "{left} of a box is left");
}

#[test]
fn ordered_median_bounds_hold() {
    holds(Family::Ordered, &METRICS, &[1, 2, 5, 12, 140], 200);
}

#[test]
fn spread_bounds_hold() {
    holds(Family::Gini, &METRICS, &[1, 2, 5, 20], 100);
    holds(Family::Circle, &METRICS, &[1, 2, 5, 20], 100);
    holds(Family::Variance, &METRICS, &[1, 2, 5, 20], 100);
}

#[test]
fn bounds_of_random_expressions_hold() {
    holds(Family::Sum, &METRICS, &[1, 1, 1, 1, 2, 2, 9], 1500);
    holds(Family::Sum, &[Metric::EUCLIDEAN], &[140], 30);
}

#[test]
fn bounds_of_combined_sums_hold() {
    holds(Family::Combined, &METRICS, &[1, 2, 9], 400);
}

#[test]
fn bounds_of_joint_effects_hold() {
    holds(Family::Joint, &METRICS, &[1, 2, 9], 400);
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let families = [Family::Weber, Family::Ordered, Family::Gini, Family::Circle];
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let (family, metric) = (families[seed as usize % 4], METRICS[random.usize(..9) % 6]);
        let instance = Instance::new(random, family, metric, 150, 1 + seed as usize % 3 / 2);
        let mut corner = || [random.f64(), random.f64()].map(|x| x * instance.points[0].abs());
        let chart = Chart { extent: 2e3, spherical: false };
        let shapes =
            [corner(), corner()].map(|lower| chart.rectangle(lower, lower.map(|x| 1.01 * x)));
        let cells: Cells = shapes.iter().take(instance.p).collect();
        if instance.k == 2 {
            let relax = |level| {
                let model =
                    Problem { level, ..instance.problem() }.placement(Method::Boxes).unwrap();
                model.bound.relax(&cells, &Context::default())
            };
            let relaxations: Vec<_> = Level::available().into_iter().map(relax).collect();
            let (scalar, others) = (&relaxations[0], &relaxations[1..]);
            for other in others {
                assert!(
                    (other.bound() - scalar.bound()).abs()
                        <= scalar.noise + 1e-9 * scalar.bound().abs(),
                    "seed {seed}"
                );
            }
        }
    }
}

/// How far the table is below the objective, at most, at the corners and the centre of a square.
fn error(problem: &Problem, side: f64) -> f64 {
    let model = problem.placement(Method::Boxes).unwrap();
    let square =
        Chart { extent: 4.0, spherical: false }.rectangle([0.3, 0.2], [0.3 + side, 0.2 + side]);
    let table = model.bound.relax(&[&square], &Context::default()).table;
    let at_corners =
        square.each_vertex().zip(&table).map(|(v, entry)| model.bound.value(v) - entry);
    at_corners.fold(model.bound.value(&square.anchor) - table.iter().sum::<f64>() / 4.0, f64::max)
}

#[test]
fn halving_a_cell_quarters_the_error_of_a_smooth_objective() {
    let (points, weights) = ([1.0, 0.0, -1.0, 0.5, 0.0, 2.0, 0.4, -1.0], [1.0, -2.0, 0.5, 1.5]);
    let program = |steps| Program::new(steps, 2, 4).unwrap();
    let of = |kind| program(vec![Step::Input(0), Step::Unary(kind, 0)]);
    let sum = |term| Expressions { effect: None, terms: vec![term], combine: None };
    use Unary::*;
    let mut smooth: Vec<_> = [Square, Sqrt, Reciprocal, Exp, Log, Log1p, Sin, Cos, Tanh]
        .map(|kind| sum(of(kind)))
        .into();
    smooth.push(sum(program(vec![
        Step::Input(0),
        Step::Constant(1.7),
        Step::Binary(Binary::Power, 0, 1),
    ])));
    smooth.push(Expressions {
        effect: Some(Effect { program: of(Reciprocal), multiplied: false }),
        ..sum(of(Tanh))
    });
    let ratio = program(vec![Step::Input(0), Step::Input(1), Step::Binary(Binary::Divide, 0, 1)]);
    smooth.push(Expressions {
        effect: None,
        terms: vec![of(Square), of(Exp)],
        combine: Some(ratio),
    });
    for objective in smooth.into_iter().map(Objective::Formula).chain([Objective::Weber]) {
        for metric in [Metric::EUCLIDEAN, Metric::Norm(3.0)] {
            let domain = Domain::Box { lower: vec![-4.0; 2], upper: vec![4.0; 2] };
            let problem = Problem {
                objective: objective.clone(),
                metric,
                domain,
                ..Problem::new(&points, &weights)
            };
            let gain = error(&problem, 0.01) / error(&problem, 0.005);
            assert!((3.7..4.3).contains(&gain), "{gain} for {objective:?}");
        }
    }
}

#[test]
fn the_fast_root_is_within_its_stated_error_at_every_level() {
    let mut random = Rng::with_seed(1);
    let lengths: Vec<f64> =
        (0..100_000).map(|_| (1.0 + random.f64()) * 2f64.powi(random.i32(-400..400))).collect();
    let coordinates: Vec<f64> = lengths.iter().flat_map(|&x| [x, 0.0]).collect();
    let origin = Chart { extent: 1.0, spherical: false }.rectangle([0.0; 2], [0.0; 2]);
    for level in Level::available() {
        let (points, envelope) =
            (Points::new(&coordinates, 2, Metric::EUCLIDEAN, level), &mut Envelope::scratch(4));
        for rows in Rows::all(lengths.len()).chunks() {
            points.envelope(&origin, rows.clone(), envelope);
            let error = |i: usize| (envelope.anchor[i] / lengths[rows.get(i)] - 1.0).abs();
            assert!((0..rows.len()).all(|i| error(i) <= 6.0 * UNIT), "{}", level.name());
        }
    }
}
