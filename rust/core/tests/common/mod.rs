//! Random problems with awkward geometry, and their objectives written out plainly.

#![allow(dead_code)] // Each test file uses a part.

use fastrand::Rng;
use locbb_core::bounds::SpreadKind;
use locbb_core::bounds::formula::{Binary, Effect, Expressions, Program, Step, Unary};
use locbb_core::problem::{Domain, Objective, Problem};
use locbb_core::sites::Metric;

pub const METRICS: [Metric; 6] = [
    Metric::EUCLIDEAN,
    Metric::Norm(1.0),
    Metric::Norm(f64::INFINITY),
    Metric::Norm(1.5),
    Metric::Norm(4.0),
    Metric::Sphere,
];

/// How many times longer than usual the random tests run.
pub fn rounds() -> u64 {
    std::env::var("LOCBB_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

pub fn distance(metric: Metric, a: &[f64], b: &[f64]) -> f64 {
    let parts = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    match metric {
        Metric::Norm(f64::INFINITY) => parts.fold(0.0, f64::max),
        Metric::Norm(1.0) => parts.sum(),
        Metric::EUCLIDEAN => parts.map(|part| part * part).sum::<f64>().sqrt(),
        Metric::Norm(q) => parts.map(|part| part.powf(q)).sum::<f64>().powf(1.0 / q),
        Metric::Sphere => {
            let ((s1, c1), (s2, c2)) = (a[1].to_radians().sin_cos(), b[1].to_radians().sin_cos());
            let (sine, cosine) = (a[0] - b[0]).to_radians().sin_cos();
            6371.0088
                * (c2 * sine).hypot(c1 * s2 - s1 * c2 * cosine).atan2(s1 * s2 + c1 * c2 * cosine)
        }
    }
}

/// The steps of a random expression in `inputs` values of about `size`.
pub fn random_steps(random: &mut Rng, inputs: usize, size: f64, points: usize) -> Vec<Step> {
    use {Binary::*, Unary::*};
    let mut steps = vec![Step::Constant(1.0 / size)];
    for input in 0..inputs {
        steps.extend([Step::Input(input), Step::Binary(Multiply, 0, 2 * input + 1)]);
    }
    for _ in 0..random.usize(1..6) {
        let last = steps.len() - 1;
        let number = |random: &mut Rng| {
            [0.0, 0.5, 1.0, 2.0, 3.0, -1.0, random.f64(), -random.f64()][random.usize(..8)]
        };
        steps.push(match points > 0 && random.bool() {
            true => Step::Column((0..points).map(|_| number(random)).collect()),
            false => Step::Constant(number(random)),
        });
        let other =
            [last + 1, 2 * random.usize(1..=inputs), random.usize(2..=last)][random.usize(..3)];
        let (a, b) = if random.bool() { (last, other) } else { (other, last) };
        let unary = [Negative, Abs, Square, Sqrt, Reciprocal, Exp, Log, Log1p, Sin, Cos, Tanh];
        let binary = [Add, Subtract, Multiply, Divide, Minimum, Maximum];
        match random.usize(..10) {
            0..4 => steps.push(Step::Unary(unary[random.usize(..unary.len())], last)),
            4..8 => steps.push(Step::Binary(binary[random.usize(..binary.len())], a, b)),
            8 => steps.push(Step::Binary(Power, last, last + 1)),
            _ => {
                let comparison = if random.bool() { Less } else { LessEqual };
                steps.extend([
                    Step::Binary(comparison, last, last + 1),
                    Step::Where(last + 2, a, b),
                ]);
            }
        }
    }
    steps
}

/// The value of `steps` for the demand point `row`. NaN where it is undefined or infinite on the way.
pub fn interpret(steps: &[Step], inputs: &[f64], row: usize) -> f64 {
    let mut values: Vec<f64> = Vec::new();
    for step in steps {
        let value = match *step {
            Step::Input(input) => inputs[input],
            Step::Constant(value) => value,
            Step::Column(ref column) => column[row],
            Step::Where(condition, a, b) => values[if values[condition] == 1.0 { a } else { b }],
            Step::Unary(kind, a) => {
                let x = values[a];
                match kind {
                    Unary::Negative => -x,
                    Unary::Abs => x.abs(),
                    Unary::Square => x * x,
                    Unary::Sqrt => x.sqrt(),
                    Unary::Reciprocal => 1.0 / x,
                    Unary::Exp => x.exp(),
                    Unary::Log => x.ln(),
                    Unary::Log1p => x.ln_1p(),
                    Unary::Sin => x.sin(),
                    Unary::Cos => x.cos(),
                    Unary::Tanh => x.tanh(),
                }
            }
            Step::Binary(kind, a, b) => {
                let (a, b) = (values[a], values[b]);
                match kind {
                    Binary::Add => a + b,
                    Binary::Subtract => a - b,
                    Binary::Multiply => a * b,
                    Binary::Divide => a / b,
                    Binary::Power if a < 0.0 => f64::NAN,
                    Binary::Power => a.powf(b),
                    Binary::Minimum => a.min(b),
                    Binary::Maximum => a.max(b),
                    Binary::Less => f64::from(a < b),
                    Binary::LessEqual => f64::from(a <= b),
                }
            }
        };
        if !value.is_finite() {
            return f64::NAN;
        }
        values.push(value);
    }
    values[values.len() - 1]
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Weber,
    Ordered,
    Gini,
    Circle,
    Variance,
    Sum,
    Combined,
    Joint,
}

pub struct Instance {
    pub family: Family,
    pub metric: Metric,
    pub k: usize,
    pub p: usize,
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
    pub existing: Option<Vec<f64>>,
    pub domain: Domain,
    lambdas: Vec<f64>,
    effect: Vec<Step>,
    multiplied: bool,
    terms: Vec<Vec<Step>>,
    combine: Vec<Step>,
}

impl Instance {
    /// Points may lie on the lines that cut cells, in clusters or in a sliver, and weights may
    /// span twelve orders of magnitude.
    pub fn new(random: &mut Rng, family: Family, metric: Metric, n: usize, p: usize) -> Self {
        let spherical = metric == Metric::Sphere;
        let k =
            if !spherical && random.usize(..6) == 0 { [3, 3, 4, 9][random.usize(..4)] } else { 2 };
        let zoom = if spherical {
            [90.0, 10.0, 0.01][random.usize(..3)]
        } else {
            10f64.powi(random.i32(-3..4))
        };
        let (layout, orders) = (random.usize(..5), [0.0, 1.0, 12.0][random.usize(..3)]);
        let stretch = |axis: usize| if spherical && axis == 0 { 2.0 * zoom } else { zoom };
        let coordinate = |index: usize| {
            let x = 2.0 * random.f64() - 1.0;
            stretch(index % k)
                * match layout {
                    0 => (x * 4.0).round() / 4.0,
                    1 => x.powi(7),
                    2 if index % k == 1 => x * 1e-9,
                    _ => x,
                }
        };
        let points: Vec<f64> = (0..n * k).map(coordinate).collect();
        let signed =
            !matches!(family, Family::Ordered | Family::Gini | Family::Circle | Family::Variance)
                && random.usize(..4) > 0;
        let weight = |_| {
            10f64.powf(orders * (random.f64() - 0.5))
                * if signed && random.bool() { -1.0 } else { 1.0 }
        };
        let weights = (0..n).map(weight).collect();

        let size = zoom * if spherical { 111.0 } else { 1.0 };
        let standing = family != Family::Joint && random.usize(..5) == 0;
        let existing = standing.then(|| (0..n).map(|_| size * 2.0 * random.f64()).collect());
        let domain = match k == 2 && random.bool() {
            true => Domain::Hull,
            false => Domain::Box {
                lower: (0..k).map(|a| -stretch(a)).collect(),
                upper: (0..k).map(stretch).collect(),
            },
        };
        let (mut lambda, change) = (0.0, [1.0, 0.3, 2.0 / n as f64][random.usize(..3)]);
        let mut next_lambda = |_| {
            lambda = if random.f64() < change {
                [0.0, 0.0, 1.0, -1.0, random.f64()][random.usize(..5)]
            } else {
                lambda
            };
            lambda
        };
        let lambdas = (0..n).map(&mut next_lambda).collect();
        let mut effect = random_steps(random, 1, size, n);
        effect.push(Step::Unary(Unary::Abs, effect.len() - 1));
        let sums = if family == Family::Combined { random.usize(1..4) } else { 1 };
        let terms = (0..sums)
            .map(|_| random_steps(random, 1, if family == Family::Joint { 1.0 } else { size }, n))
            .collect();
        let combine = random_steps(random, sums, n as f64, 0);
        Self {
            family,
            metric,
            k,
            p,
            points,
            weights,
            existing,
            domain,
            lambdas,
            effect,
            multiplied: random.bool(),
            terms,
            combine,
        }
    }

    /// A Weber problem of two coordinates a point.
    pub fn weber(points: Vec<f64>, weights: Vec<f64>, metric: Metric, p: usize) -> Self {
        let domain = Domain::Box { lower: vec![-180.0, -90.0], upper: vec![180.0, 90.0] };
        let any = Self::new(&mut Rng::with_seed(0), Family::Weber, metric, 1, p);
        Self { k: 2, points, weights, existing: None, domain, ..any }
    }

    pub fn problem(&self) -> Problem<'_> {
        let program =
            |steps: &Vec<Step>| Program::new(steps.clone(), 3, self.weights.len()).unwrap();
        let objective = match self.family {
            Family::Weber => Objective::Weber,
            Family::Ordered => Objective::Ordered(self.lambdas.clone()),
            Family::Gini => Objective::Spread(SpreadKind::Gini),
            Family::Variance => Objective::Spread(SpreadKind::Variance),
            Family::Circle => Objective::Spread(SpreadKind::MedianCircle),
            family => Objective::Formula(Expressions {
                effect: (family == Family::Joint).then(|| Effect {
                    program: program(&self.effect),
                    multiplied: self.multiplied,
                }),
                terms: self.terms.iter().map(program).collect(),
                combine: (family == Family::Combined).then(|| program(&self.combine)),
            }),
        };
        Problem {
            k: self.k,
            objective,
            p: self.p,
            metric: self.metric,
            domain: self.domain.clone(),
            existing: self.existing.as_deref(),
            origin: vec![0.0; self.k],
            ..Problem::new(&self.points, &self.weights)
        }
    }

    /// The objective, straight from its definition.
    pub fn value(&self, locations: &[f64]) -> f64 {
        let argument = |(row, point): (usize, &[f64])| {
            let each =
                locations.chunks(self.k).map(|location| distance(self.metric, location, point));
            match self.family {
                Family::Joint if self.multiplied => {
                    each.map(|d| interpret(&self.effect, &[d], row)).product()
                }
                Family::Joint => each.map(|d| interpret(&self.effect, &[d], row)).sum(),
                _ => each.fold(self.existing.as_ref().map_or(f64::INFINITY, |e| e[row]), f64::min),
            }
        };
        let d: Vec<f64> = self.points.chunks(self.k).enumerate().map(argument).collect();
        let sum =
            |f: &dyn Fn(usize) -> f64| (0..d.len()).map(|i| self.weights[i] * f(i)).sum::<f64>();
        let deviation = |i: usize| sum(&|j| (d[j] - d[i]).abs());
        let sums = || {
            self.terms.iter().map(|term| sum(&|i| interpret(term, &[d[i]], i))).collect::<Vec<_>>()
        };
        match self.family {
            Family::Weber => sum(&|i| d[i]),
            Family::Ordered => {
                let mut products: Vec<f64> =
                    d.iter().zip(&self.weights).map(|(d, w)| d * w).collect();
                products.sort_by(f64::total_cmp);
                products.iter().zip(&self.lambdas).map(|(s, lambda)| s * lambda).sum()
            }
            Family::Gini => {
                sum(&deviation) / (2.0 * sum(&|_| 1.0) * sum(&|i| d[i])).max(f64::MIN_POSITIVE)
            }
            Family::Variance => {
                sum(&|i| sum(&|j| (d[i] - d[j]).powi(2))) / (2.0 * sum(&|_| 1.0).powi(2))
            }
            Family::Circle => (0..d.len()).map(deviation).fold(f64::INFINITY, f64::min),
            Family::Sum | Family::Joint => sums()[0],
            Family::Combined => interpret(&self.combine, &sums(), 0),
        }
    }
}
