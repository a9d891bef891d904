//! Fixed points, and what is known of the distances from a cell to them.
//!
//! Every bound but the summarised Weber one sees geometry only through an [`Envelope`], so each
//! objective works with each metric and each kind of cell.

mod envelope;
mod norm;
mod points;
pub(crate) mod sphere;

use std::borrow::Cow;
use std::ops::Range;

pub use envelope::{Envelope, Scratch};
pub use points::{Metric, Points};

use crate::rounding::SHORT_RUN;
use crate::simd::padded;
use crate::spaces::Shape;

/// Envelopes are made for this many sites at a time, which keeps them in the fastest cache.
pub const CHUNK: usize = SHORT_RUN;

/// Demand points or protected points, with a way to measure to them.
pub trait Sites: Send + Sync {
    fn count(&self) -> usize;

    /// Writes the distances from `location` to at most [`CHUNK`] `rows`.
    fn distances(&self, location: &[f64], rows: Rows, out: &mut [f64; CHUNK]);

    /// `shape` in the form that [`Sites::envelope`] takes, with its vertices in the same order.
    fn embed<'a>(&self, shape: &'a Shape) -> Cow<'a, Shape> {
        Cow::Borrowed(shape)
    }

    /// Fills `out` for at most [`CHUNK`] `rows`, and up to a whole vector with finite numbers.
    fn envelope(&self, embedded: &Shape, rows: Rows, out: &mut Envelope);

    /// Where a facility stands to be at a site.
    fn location(&self, row: usize) -> Vec<f64>;

    /// Whether [`Sites::envelope`] takes tangents, at an anchor that may lie anywhere.
    fn has_tangents(&self) -> bool {
        false
    }

    /// Whether distances have convex kinks away from the sites.
    fn kinked(&self) -> bool {
        false
    }

    /// The distances from `location` to all sites.
    fn all_distances(&self, location: &[f64]) -> Vec<f64> {
        let (mut all, mut some) = (Vec::with_capacity(self.count()), [0.0; CHUNK]);
        for rows in Rows::all(self.count()).chunks() {
            self.distances(location, rows.clone(), &mut some);
            all.extend_from_slice(&some[..rows.len()]);
        }
        all
    }
}

/// Some of the sites.
#[derive(Clone, Debug)]
pub enum Rows<'a> {
    Range(Range<usize>),
    List(&'a [u32]),
}

impl<'a> Rows<'a> {
    pub fn all(count: usize) -> Self {
        Self::Range(0..count)
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Range(range) => range.len(),
            Self::List(list) => list.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The site at `index`.
    pub fn get(&self, index: usize) -> usize {
        match self {
            Self::Range(range) => range.start + index,
            Self::List(list) => list[index] as usize,
        }
    }

    /// The same rows, [`CHUNK`] at a time.
    pub fn chunks(self) -> impl Iterator<Item = Rows<'a>> {
        (0..self.len()).step_by(CHUNK).map(move |start| {
            let end = self.len().min(start + CHUNK);
            match &self {
                Self::Range(range) => Self::Range(range.start + start..range.start + end),
                Self::List(list) => Self::List(&list[start..end]),
            }
        })
    }

    /// Copies the rows' entries of `column`, and repeats the last up to a whole vector.
    #[inline(always)]
    pub fn gather(&self, column: &[f64], out: &mut [f64; CHUNK]) {
        match self {
            Self::Range(range) => out[..range.len()].copy_from_slice(&column[range.clone()]),
            Self::List(list) => {
                out.iter_mut().zip(*list).for_each(|(out, &row)| *out = column[row as usize]);
            }
        }
        let last = out[self.len() - 1];
        out[self.len()..padded(self.len())].fill(last);
    }
}
