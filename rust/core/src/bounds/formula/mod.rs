//! Objectives given by expressions: Σ w·φ(d), or a function of several such sums.
//!
//! Over the range of each distance, φ is enclosed between two parallel lines. The lower ones add
//! up to a Weber problem with signed weights, which the distances' envelope bounds (Drezner, 2007).
//! The sum of the least values of φ is a second bound, which is better in big cells and near poles.

mod affine;
mod effect;
mod lines;
mod program;

use std::sync::Arc;

use pulp::Scalar;

use affine::Form;
pub use effect::Effect;
use lines::{Lines, Sum};
pub use program::{Binary, Program, Step, Unary};

use super::demand::View;
use super::{Bound, Context, Demand, Errors, Memo, Relaxation, Table, Terms, anchors};
use crate::rounding::{self, OPERATION, least, sum_error};
use crate::simd::{Isa, vectorized};
use crate::sites::{CHUNK, Envelope, Rows};
use crate::spaces::Shape;

/// The most sums that one objective can combine.
pub const MOST_SUMS: usize = 16;

/// The expressions of an objective.
#[derive(Clone, Debug)]
pub struct Expressions {
    /// Where facilities act together, what φ is applied to in place of the least distance.
    pub effect: Option<Effect>,
    /// Each φ.
    pub terms: Vec<Program>,
    /// The objective as a function of the sums. Without it, there is one sum.
    pub combine: Option<Program>,
}

pub struct Formula {
    demand: Demand,
    weights: Vec<f64>,
    expressions: Expressions,
    attracts: bool,
}

impl Formula {
    pub fn new(demand: Demand, weights: Vec<f64>, expressions: Expressions) -> Self {
        let plain = expressions.effect.is_none() && expressions.combine.is_none();
        let attracts = plain && demand.sites.has_tangents() && weights.iter().all(|&w| w > 0.0);
        Self { demand, weights, expressions, attracts }
    }

    /// Each sum over `rows`, at `locations`.
    fn sums(&self, locations: &[f64], rows: Rows) -> Vec<f64> {
        let Expressions { effect, terms, .. } = &self.expressions;
        let mut sums = vec![0.0; terms.len()];
        let (mut input, mut distances, registers) =
            ([[0.0; CHUNK]], [[0.0; CHUNK]], &mut Vec::new());
        for rows in rows.chunks() {
            if let Some(effect) = effect {
                input[0].fill(effect.neutral());
                for location in locations.chunks_exact(self.demand.dimension) {
                    self.demand.sites.distances(location, rows.clone(), &mut distances[0]);
                    let effects = effect.program.evaluate(&distances, &rows, registers);
                    for (total, each) in input[0].iter_mut().zip(effects) {
                        *total = if effect.multiplied { *total * each } else { *total + each };
                    }
                }
            } else {
                self.demand.nearest(locations, &rows, &mut input[0]);
            }
            for (sum, term) in sums.iter_mut().zip(terms) {
                let values = term.evaluate(&input, &rows, registers).iter().enumerate();
                *sum += rounding::sum(values.map(|(i, value)| self.weights[rows.get(i)] * value));
            }
        }
        sums
    }

    /// Bounds each sum over `rows` from below and, if they are combined, from above as well.
    /// Returns the memo for one sum: it keeps the rows on which φ is not constant.
    #[inline(always)]
    fn enclose<S: Isa>(&self, isa: S, view: &mut View, rows: Rows, sums: &mut [Sum]) -> Memo {
        let Expressions { effect, terms, combine } = &self.expressions;
        let (mut lines, mut memo) = (Lines::new(isa), Memo::default());
        let mut total = effect.as_ref().map(|_| Envelope::scratch(view.corners()));
        let (mut weights, error) = ([0.0; CHUNK], sum_error(rows.len()));
        for rows in rows.chunks() {
            let input: &Envelope = match (effect, &mut total) {
                (Some(effect), Some(total)) => {
                    view.measure(&rows);
                    effect.enclose(&mut lines, view, &rows, total);
                    total
                }
                _ => view.nearest(&rows),
            };
            rows.gather(&self.weights, &mut weights);
            for (k, term) in terms.iter().enumerate() {
                lines.fit(term, input, &rows);
                lines.add_to(&mut sums[k], input, &weights, 1.0);
                match combine {
                    Some(_) => lines.add_to(&mut sums[terms.len() + k], input, &weights, -1.0),
                    None => lines.note_constants(&rows, &weights, error, &mut memo),
                }
            }
        }
        memo
    }

    /// Encloses `combine` between two parallel planes over the sums' ranges, as with φ. Each sum
    /// then takes its lower or its upper table. `sums` holds them all, and then their negatives.
    fn combined(&self, combine: &Program, sums: &[Sum]) -> Relaxation {
        let (lower, negated) = sums.split_at(sums.len() / 2);
        let input = |(k, (lower, negated)): (usize, (&Sum, &Sum))| {
            let (lo, hi) = (lower.bound(), -negated.bound());
            Form::<Scalar, MOST_SUMS>::input(k, Scalar.splat(lo), Scalar.splat(hi))
        };
        let inputs: Vec<_> = lower.iter().zip(negated).enumerate().map(input).collect();
        let form = combine.enclose(Scalar, &inputs, &Rows::all(1), &mut Vec::new())[0];
        let (centre, error) = (form.centre.sum(), form.error.sum());
        let mut table: Table = lower[0].table().iter().map(|_| centre - error).collect();
        let mut noise = 4.0 * OPERATION * centre.abs();
        for (k, input) in inputs.iter().enumerate().filter(|(k, _)| form.slopes[*k].sum() != 0.0) {
            let slope = form.slopes[k].sum() / input.slopes[k].sum();
            let (sum, middle) =
                (if slope > 0.0 { &lower[k] } else { &negated[k] }, input.centre.sum());
            for (entry, sum) in table.iter_mut().zip(sum.table()) {
                let (term, offset) = (slope.abs() * sum, slope * middle);
                *entry += term - offset - OPERATION * (term.abs() + offset.abs() + entry.abs());
            }
            noise += slope.abs() * sum.noise(self.demand.blur);
        }
        Relaxation {
            table,
            floor: form.lo.sum(),
            value: f64::INFINITY,
            noise,
            errors: Errors::new(),
            memo: None,
        }
    }

    /// A bound on the objective for when all facilities are at least `distance` from all points.
    pub fn beyond(&self, distance: f64) -> f64 {
        let Expressions { effect: None, terms, combine } = &self.expressions else {
            return f64::NEG_INFINITY;
        };
        let far = &mut *Envelope::scratch(1);
        (far.lo, far.hi) = ([distance; CHUNK], [f64::INFINITY; CHUNK]);
        (far.under[0], far.over[0]) = (far.lo, far.hi);
        let (mut lines, mut weights) = (Lines::new(Scalar), [0.0; CHUNK]);
        let mut sums = vec![Sum::new(1); 2 * terms.len()];
        for rows in Rows::all(self.count()).chunks() {
            rows.gather(&self.weights, &mut weights);
            for (k, term) in terms.iter().enumerate() {
                lines.fit(term, far, &rows);
                lines.add_to(&mut sums[k], far, &weights, 1.0);
                lines.add_to(&mut sums[terms.len() + k], far, &weights, -1.0);
            }
        }
        combine.as_ref().map_or_else(|| sums[0].bound(), |f| self.combined(f, &sums).bound())
    }
}

impl Bound for Formula {
    fn relax(&self, cells: &[&Shape], context: &Context) -> Relaxation {
        let Expressions { terms, combine, .. } = &self.expressions;
        let view = &mut self.demand.view(cells);
        let rows = context.memo.map_or(Rows::all(self.count()), |memo| Rows::List(&memo.open));
        let before = rows.len();
        let sides = if combine.is_some() { 2 } else { 1 };
        let mut sums = vec![Sum::new(view.corners()); sides * terms.len()];
        let mut memo =
            vectorized!(self.demand.level, |isa| self.enclose(isa, view, rows, &mut sums));
        if let Some(combine) = combine {
            let mut relaxation =
                Relaxation { errors: view.errors.clone(), ..self.combined(combine, &sums) };
            if relaxation.bound() < context.cutoff {
                relaxation.value = self.value(&anchors(cells));
            }
            return relaxation;
        }

        let [least_rest, most_rest] = context.memo.map_or([0.0; 2], |memo| memo.constant);
        let sum = &mut sums[0];
        sum.add_constant(least_rest, least_rest.abs());
        let (table, floor) = (sum.table(), sum.floor());
        let noise =
            if floor >= least(&table) { sum.floor_noise() } else { sum.noise(self.demand.blur) };
        let mut relaxation = Relaxation {
            table,
            floor,
            value: f64::INFINITY,
            noise,
            errors: view.errors.clone(),
            memo: None,
        };
        if relaxation.bound() < context.cutoff {
            let margin = OPERATION * least_rest.abs();
            memo.constant = [memo.constant[0] + least_rest - margin, memo.constant[1] + most_rest];
            relaxation.value =
                memo.constant[1] + self.sums(&anchors(cells), Rows::List(&memo.open))[0];
            relaxation.memo = Memo::pays(memo.open.len(), before).then(|| Arc::new(memo));
        }
        relaxation
    }

    fn value(&self, locations: &[f64]) -> f64 {
        let sums = self.sums(locations, Rows::all(self.count()));
        let Some(combine) = &self.expressions.combine else { return sums[0] };
        let inputs: Vec<_> = sums.iter().map(|&sum| [sum; CHUNK]).collect();
        combine.evaluate(&inputs, &Rows::all(1), &mut Vec::new())[0]
    }

    fn count(&self) -> usize {
        self.demand.count()
    }

    fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        self.demand.nearest_site(location)
    }

    fn kinked(&self) -> bool {
        self.demand.sites.kinked()
    }

    fn attracts(&self) -> bool {
        self.attracts
    }

    fn jumps(&self) -> bool {
        self.expressions.terms.iter().any(Program::jumps)
    }

    fn terms(&self) -> Option<Terms<'_>> {
        let Expressions { effect: None, terms, combine: None } = &self.expressions else {
            return None;
        };
        Some(Terms { demand: &self.demand, weights: &self.weights, phi: terms.first()? })
    }
}
