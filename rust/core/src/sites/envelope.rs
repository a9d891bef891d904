//! What is known of some distances over one cell.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use super::CHUNK;

/// Bounds on a quantity, usually a distance, for each of some sites over one cell.
///
/// At a point of the cell that combines the vertices with weights β, the quantity lies in
/// `[lo, hi]` and between Σ βᵥ·`under[v]` and Σ βᵥ·`over[v]`. The weights are the same for all
/// sites, which is what lets their slopes cancel. Rounding is included.
#[derive(Clone, Debug)]
pub struct Envelope {
    pub lo: [f64; CHUNK],
    pub hi: [f64; CHUNK],
    /// The quantity at the anchor.
    pub anchor: [f64; CHUNK],
    pub under: Vec<[f64; CHUNK]>,
    pub over: Vec<[f64; CHUNK]>,
}

thread_local! {
    /// Envelopes that are not in use. Clearing new ones would cost more than a small bound does.
    #[allow(clippy::vec_box)] // They are handed out without a copy.
    static SPARE: RefCell<Vec<Box<Envelope>>> = RefCell::default();
}

/// An envelope with arbitrary entries, which goes back to its thread's spares when dropped.
pub struct Scratch(Option<Box<Envelope>>);

impl Envelope {
    pub fn scratch(vertices: usize) -> Scratch {
        let spare = SPARE.with_borrow_mut(|spare| {
            let fitting = spare.iter().position(|envelope| envelope.under.len() == vertices);
            fitting.map(|at| spare.swap_remove(at))
        });
        Scratch(spare.or_else(|| {
            let zeros = [0.0; CHUNK];
            let (under, over) = (vec![zeros; vertices], vec![zeros; vertices]);
            Some(Box::new(Self { lo: zeros, hi: zeros, anchor: zeros, under, over }))
        }))
    }
}

impl Deref for Scratch {
    type Target = Envelope;
    fn deref(&self) -> &Envelope {
        self.0.as_ref().expect("it is taken only on drop")
    }
}

impl DerefMut for Scratch {
    fn deref_mut(&mut self) -> &mut Envelope {
        self.0.as_mut().expect("it is taken only on drop")
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        SPARE.with_borrow_mut(|spare| {
            if spare.len() == 16 {
                spare.remove(0);
            }
            spare.extend(self.0.take());
        });
    }
}
