//! Weighted points, by column.

use std::ops::Range;

use super::frame::{Frame, Position};
use crate::simd::{Isa, Lanes, Mask, WIDEST};

/// A column is empty if it is not in use. The others go on for at least a vector beyond `len`.
#[derive(Clone, Debug, Default)]
pub struct Cloud {
    pub axes: Position<Vec<f64>>,
    pub weights: Vec<f64>,
    /// The longest distance that each point pays for, as when a facility stands there already.
    pub caps: Vec<f64>,
    pub len: usize,
}

/// One vector of a cloud's points.
#[derive(Clone, Copy)]
pub struct Batch<S: Isa> {
    pub positions: Position<Lanes<S>>,
    pub weights: Lanes<S>,
    pub caps: Option<Lanes<S>>,
}

/// The positions that start at row `at` of `axes`.
#[inline(always)]
pub fn positions<F: Frame, S: Isa>(
    isa: S,
    axes: &Position<Vec<f64>>,
    at: usize,
) -> Position<Lanes<S>> {
    let z = if F::FLAT { isa.splat(0.0) } else { isa.load(&axes[2], at) };
    [isa.load(&axes[0], at), isa.load(&axes[1], at), z]
}

/// A padded column of `values`.
pub fn column(values: impl Iterator<Item = f64>) -> Vec<f64> {
    values.chain([0.0; WIDEST]).collect()
}

impl Cloud {
    /// The points that start at `at`. Those from `end` on have no weight.
    #[inline(always)]
    pub fn load<F: Frame, S: Isa>(&self, isa: S, at: usize, end: usize) -> Batch<S> {
        Batch {
            positions: positions::<F, S>(isa, &self.axes, at),
            weights: isa.first(end - at).keep(isa.load(&self.weights, at)),
            caps: if self.caps.is_empty() { None } else { Some(isa.load(&self.caps, at)) },
        }
    }

    fn columns(&mut self) -> [&mut Vec<f64>; 5] {
        let [x, y, z] = &mut self.axes;
        [x, y, z, &mut self.weights, &mut self.caps]
    }

    /// Empties the cloud, and makes room for all of `other`.
    #[inline(always)]
    pub fn reset(&mut self, other: &Self) {
        self.len = 0;
        let [x, y, z] = &other.axes;
        for (ours, theirs) in self.columns().into_iter().zip([x, y, z, &other.weights, &other.caps])
        {
            if ours.len() != theirs.len() {
                *ours = vec![0.0; theirs.len()]; // pages that stay unused cost nothing
            }
        }
    }

    /// Appends the `chosen` points of `batch`.
    #[inline(always)]
    pub fn push<F: Frame, S: Isa>(&mut self, chosen: Mask<S>, batch: &Batch<S>) {
        for axis in 0..F::AXES {
            S::compress(chosen, batch.positions[axis]).store(&mut self.axes[axis], self.len);
        }
        S::compress(chosen, batch.weights).store(&mut self.weights, self.len);
        if let Some(caps) = batch.caps {
            S::compress(chosen, caps).store(&mut self.caps, self.len);
        }
        self.len += S::bits(chosen).count_ones() as usize;
    }

    /// Sorts `points` by `keys` below 16, which it overwrites. Returns where each key starts, and
    /// the end.
    pub fn sort(
        &mut self,
        points: Range<usize>,
        keys: &mut [u32],
        scratch: &mut [f64],
    ) -> [usize; 17] {
        let mut starts = [0; 17];
        keys.iter().for_each(|&key| starts[key as usize % 16 + 1] += 1);
        (1..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut next = starts;
        for key in &mut *keys {
            let next = &mut next[*key as usize % 16];
            (*key, *next) = (*next, *next + 1);
        }
        for column in self.columns().into_iter().filter(|column| !column.is_empty()) {
            let column = &mut column[points.clone()];
            keys.iter().zip(&*column).for_each(|(&place, &value)| scratch[place as usize] = value);
            column.copy_from_slice(scratch);
        }
        starts.map(|start| points.start + start as usize)
    }
}
