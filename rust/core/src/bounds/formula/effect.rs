//! Facilities that act together: the sum or the product of a function of each one's distance.

use super::lines::Lines;
use super::program::Program;
use crate::bounds::demand::View;
use crate::rounding::OPERATION;
use crate::simd::{Isa, Lanes};
use crate::sites::{Envelope, Rows};

#[derive(Clone, Debug)]
pub struct Effect {
    /// Never negative.
    pub program: Program,
    pub multiplied: bool,
}

impl Effect {
    /// The joint effect of no facilities.
    pub fn neutral(&self) -> f64 {
        f64::from(self.multiplied)
    }

    /// Fills `total` with the envelope, over the corners, of the joint effect on the rows in `view`.
    ///
    /// Each facility's estimates are linear in the weights of its own vertices. So their sum, and
    /// their product, is the combination of its values at the corners. A product of underestimates
    /// is one too if none is negative; where one is, its least value takes its place.
    #[inline(always)]
    pub fn enclose<S: Isa>(
        &self,
        lines: &mut Lines<S>,
        view: &mut View,
        rows: &Rows,
        total: &mut Envelope,
    ) {
        let (isa, zero) = (lines.isa, lines.isa.splat(0.0));
        for (j, (own, vertices)) in view.each.iter_mut().zip(&view.vertices).enumerate() {
            lines.fit(&self.program, own, rows);
            lines.carry(own);
            for at in (0..rows.len()).step_by(S::LANES) {
                let (lo, mut lowest) = (isa.load(&own.lo, at), zero);
                for under in own.under.iter().filter(|_| self.multiplied) {
                    lowest = lowest.min(isa.load(under, at));
                }
                let join = Join { multiplied: self.multiplied, first: j == 0, at };
                join.add(&mut total.lo, lo, -OPERATION);
                join.add(&mut total.hi, isa.load(&own.hi, at), OPERATION);
                for ((&v, unders), overs) in
                    vertices.iter().zip(&mut total.under).zip(&mut total.over)
                {
                    join.add(
                        unders,
                        lowest.lt(zero).select(lo, isa.load(&own.under[v], at)),
                        -OPERATION,
                    );
                    join.add(overs, isa.load(&own.over[v], at), OPERATION);
                }
            }
        }
    }
}

/// One facility's turn at one vector of rows.
struct Join {
    multiplied: bool,
    first: bool,
    at: usize,
}

impl Join {
    /// Joins `own` to `totals`, and moves the result by `margin` times its size. The product of 0
    /// and an end at infinity is 0.
    #[inline(always)]
    fn add<S: Isa>(&self, totals: &mut [f64], own: Lanes<S>, margin: f64) {
        let (zero, before) = (own.isa().splat(0.0), own.isa().load(totals, self.at));
        let joined = match (self.first, self.multiplied) {
            (true, _) => own,
            (_, true) => (before * own).or(zero),
            (_, false) => before + own,
        };
        (joined * joined.lt(zero).select(zero + (1.0 - margin), zero + (1.0 + margin)))
            .store(totals, self.at);
    }
}
