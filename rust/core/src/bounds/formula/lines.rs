//! Lines below and above a function of one enveloped quantity, and their sums.

use super::affine::Form;
use super::program::Program;
use crate::bounds::demand::LinearSum;
use crate::bounds::{Memo, Table};
use crate::rounding::{OPERATION, least, sum_error};
use crate::simd::{Isa, Lanes};
use crate::sites::{CHUNK, Envelope, Rows};

/// A value that varies by less than this share of itself is a constant with rounding on it.
const CONSTANT: f64 = 16.0 * OPERATION;

/// Two lower bounds on a sum: the table of its terms' lines, and the sum of their least values.
#[derive(Clone, Debug)]
pub struct Sum {
    lines: LinearSum,
    floor: f64,
    floor_magnitude: f64,
    terms: usize,
}

impl Sum {
    pub fn new(corners: usize) -> Self {
        Self { lines: LinearSum::new(corners), floor: 0.0, floor_magnitude: 0.0, terms: 0 }
    }

    pub fn add_constant(&mut self, constant: f64, magnitude: f64) {
        self.lines.add_constant(constant, magnitude);
        self.floor += constant;
        self.floor_magnitude += magnitude;
    }

    pub fn table(&self) -> Table {
        self.lines.table()
    }

    pub fn floor(&self) -> f64 {
        least(&[if self.floor == f64::INFINITY {
            self.floor
        } else {
            self.floor - self.floor_noise()
        }])
    }

    pub fn bound(&self) -> f64 {
        least(&self.table()).max(self.floor())
    }

    pub fn noise(&self, blur: f64) -> f64 {
        self.lines.noise(blur)
    }

    pub fn floor_noise(&self) -> f64 {
        sum_error(self.terms) * self.floor_magnitude
    }
}

/// The forms of one function over one chunk of rows, with the memory to compute them.
pub struct Lines<S: Isa> {
    pub isa: S,
    inputs: Vec<Form<S, 1>>,
    registers: Vec<Form<S, 1>>,
    count: usize,
}

/// `slope`·x + `offset` is at most the function, and so is `least`.
struct Line<S: Isa> {
    slope: Lanes<S>,
    offset: Lanes<S>,
    least: Lanes<S>,
}

impl<S: Isa> Lines<S> {
    #[inline(always)]
    pub fn new(isa: S) -> Self {
        Self { isa, inputs: Vec::with_capacity(CHUNK / S::LANES), registers: Vec::new(), count: 0 }
    }

    /// Encloses `function` over the ranges of `input`.
    #[inline(always)]
    pub fn fit(&mut self, function: &Program, input: &Envelope, rows: &Rows) {
        self.count = rows.len();
        self.inputs.clear();
        for at in (0..rows.len()).step_by(S::LANES) {
            self.inputs.push(Form::input(
                0,
                self.isa.load(&input.lo, at),
                self.isa.load(&input.hi, at),
            ));
        }
        function.enclose(self.isa, &self.inputs, rows, &mut self.registers);
    }

    #[inline(always)]
    fn output(&self, vector: usize) -> &Form<S, 1> {
        &self.registers[self.registers.len() - self.inputs.len() + vector]
    }

    /// The line below `factor` times the function. Where it is lower than the least value even
    /// in the middle of the range, the level line at that value is taken instead.
    #[inline(always)]
    fn below(&self, vector: usize, factor: Lanes<S>) -> Line<S> {
        let (input, form) = (&self.inputs[vector], self.output(vector));
        let least = factor * factor.lt(self.isa.splat(0.0)).select(form.hi, form.lo);
        let middle = factor * form.centre - factor.abs() * form.error;
        let slope = (factor * form.slopes[0] / input.slopes[0]).or(self.isa.splat(0.0));
        let shift = slope * input.centre;
        let size =
            factor.abs() * (form.centre.abs() + form.error + form.slopes[0].abs()) + shift.abs();
        let sloped = least.lt(middle) & size.lt(self.isa.splat(f64::INFINITY));
        let offset = sloped.select(middle - shift - size * OPERATION, least);
        Line { slope: sloped.keep(slope), offset, least }
    }

    /// Adds `sign`·Σ weight·function to `sum`.
    #[inline(always)]
    pub fn add_to(&self, sum: &mut Sum, input: &Envelope, weights: &[f64; CHUNK], sign: f64) {
        let (isa, mut slopes) = (self.isa, [0.0; CHUNK]);
        let [mut offsets, mut offset_sizes, mut floors, mut floor_sizes] = [isa.splat(0.0); 4];
        for vector in 0..self.inputs.len() {
            let at = vector * S::LANES;
            let (line, real) =
                (self.below(vector, isa.load(weights, at) * sign), isa.first(self.count - at));
            real.keep(line.slope).store(&mut slopes, at);
            offsets += real.keep(line.offset);
            offset_sizes += real.keep(line.offset.abs());
            floors += real.keep(line.least);
            floor_sizes += real.keep(line.least.abs());
        }
        sum.lines.add_lanes(isa, input, &slopes, self.count);
        sum.lines.add_constant(offsets.sum(), offset_sizes.sum());
        sum.floor += floors.sum();
        sum.floor_magnitude += floor_sizes.sum();
        sum.terms += self.count;
    }

    /// Sorts `rows` into the open ones of `memo` and its constant, a sum with this relative `error`.
    #[inline(always)]
    pub fn note_constants(&self, rows: &Rows, weights: &[f64; CHUNK], error: f64, memo: &mut Memo) {
        let [mut least, mut most] = [self.isa.splat(0.0); 2];
        for vector in 0..self.inputs.len() {
            let (at, form) = (vector * S::LANES, self.output(vector));
            let (weight, real) = (self.isa.load(weights, at), self.isa.first(self.count - at));
            let level = (form.hi - form.lo).le(form.lo.abs().min(form.hi.abs()) * CONSTANT);
            let constant = real & level & form.lo.abs().lt(self.isa.splat(f64::INFINITY));
            let ends = [weight * form.lo, weight * form.hi];
            least += constant.keep(ends[0].min(ends[1]) - ends[0].abs() * error);
            most += constant.keep(ends[0].max(ends[1]));
            for lane in (real & !constant).lanes() {
                memo.open.push(rows.get(at + lane) as u32);
            }
        }
        memo.constant[0] += least.sum();
        memo.constant[1] += most.sum();
    }

    /// Turns the envelope of the function's input into one of the function, which is never
    /// negative: its lines carry the estimates at the vertices over.
    #[inline(always)]
    pub fn carry(&self, envelope: &mut Envelope) {
        let (isa, one) = (self.isa, self.isa.splat(1.0));
        for vector in 0..self.inputs.len() {
            let (at, below, above) =
                (vector * S::LANES, self.below(vector, one), self.below(vector, -one));
            below.least.max(isa.splat(0.0)).store(&mut envelope.lo, at);
            (-above.least).store(&mut envelope.hi, at);
            for (unders, overs) in envelope.under.iter_mut().zip(&mut envelope.over) {
                let (under, over) = (isa.load(unders, at), isa.load(overs, at));
                below.at(under, over).store(unders, at);
                (-above.at(under, over)).store(overs, at);
            }
        }
    }
}

impl<S: Isa> Line<S> {
    /// At most the line, at a vertex where its argument has these estimates.
    #[inline(always)]
    fn at(&self, under: Lanes<S>, over: Lanes<S>) -> Lanes<S> {
        let zero = under.isa().splat(0.0);
        let rise =
            zero.lt(self.slope.abs()).keep(self.slope * self.slope.lt(zero).select(over, under));
        rise + self.offset - (rise.abs() + self.offset.abs()) * OPERATION
    }
}
