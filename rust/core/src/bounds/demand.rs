//! The distance from each demand point to its nearest facility, at a point and over cells.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use super::{Errors, Table, corner_count, vertices_of};
use crate::rounding::sum_error;
use crate::simd::{Isa, Level, padded, vectorized};
use crate::sites::{CHUNK, Envelope, Rows, Scratch, Sites};
use crate::spaces::Shape;

pub struct Demand {
    pub sites: Box<dyn Sites>,
    /// How many numbers a location has.
    pub dimension: usize,
    /// Each point's distance to the nearest facility that already stands, if there is one.
    pub existing: Option<Vec<f64>>,
    /// The rounding allowance in a distance.
    pub blur: f64,
    pub level: Level,
}

impl Demand {
    pub fn count(&self) -> usize {
        self.sites.count()
    }

    /// Writes the distances from `rows` to their nearest facility.
    pub fn nearest(&self, locations: &[f64], rows: &Rows, out: &mut [f64; CHUNK]) {
        match &self.existing {
            Some(existing) => rows.gather(existing, out),
            None => out.fill(f64::INFINITY),
        }
        let mut next = [0.0; CHUNK];
        for location in locations.chunks_exact(self.dimension) {
            self.sites.distances(location, rows.clone(), &mut next);
            for (out, &next) in out.iter_mut().zip(&next[..rows.len()]) {
                *out = if next < *out { next } else { *out };
            }
        }
    }

    /// The distances from all points to their nearest facility.
    pub fn all_nearest(&self, locations: &[f64]) -> Vec<f64> {
        let (mut all, mut some) = (Vec::with_capacity(self.count()), [0.0; CHUNK]);
        for rows in Rows::all(self.count()).chunks() {
            self.nearest(locations, &rows, &mut some);
            all.extend_from_slice(&some[..rows.len()]);
        }
        all
    }

    pub fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        let distances = self.sites.all_distances(location);
        let nearest = (0..distances.len()).min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        nearest.map_or_else(|| location.to_vec(), |row| self.sites.location(row))
    }

    pub fn view<'a>(&'a self, cells: &[&'a Shape]) -> View<'a> {
        let alone = cells.len() == 1 && self.existing.is_none();
        View {
            demand: self,
            shapes: cells.iter().map(|shape| self.sites.embed(shape)).collect(),
            vertices: (0..cells.len()).map(|j| vertices_of(cells, j).collect()).collect(),
            each: cells.iter().map(|shape| Envelope::scratch(shape.vertex_count())).collect(),
            joined: (!alone).then(|| Envelope::scratch(corner_count(cells))),
            count: 0,
            errors: smallvec![0.0; if cells.len() > 1 && self.sites.has_tangents() { cells.len() } else { 0 }],
        }
    }
}

/// The demand as seen from a tuple of cells, a chunk of rows at a time.
pub struct View<'a> {
    demand: &'a Demand,
    shapes: SmallVec<[Cow<'a, Shape>; 2]>,
    /// For each facility, its vertex at each corner.
    pub vertices: SmallVec<[SmallVec<[usize; 16]>; 2]>,
    /// For each facility, the envelope over its own vertices.
    pub each: SmallVec<[Scratch; 2]>,
    joined: Option<Scratch>,
    /// The number of rows in view.
    pub count: usize,
    /// As in a relaxation, over the rows that have been in view.
    pub errors: Errors,
}

impl View<'_> {
    pub fn corners(&self) -> usize {
        self.vertices[0].len()
    }

    /// Fills `each` for `rows`.
    pub fn measure(&mut self, rows: &Rows) {
        self.count = rows.len();
        for (shape, envelope) in self.shapes.iter().zip(&mut self.each) {
            self.demand.sites.envelope(shape, rows.clone(), envelope);
        }
        for (error, envelope) in self.errors.iter_mut().zip(&self.each) {
            *error += vectorized!(self.demand.level, |isa| looseness(isa, envelope, rows.len()));
        }
    }

    /// The envelope, over the corners, of the distance from `rows` to their nearest facility.
    pub fn nearest(&mut self, rows: &Rows) -> &Envelope {
        self.measure(rows);
        let Some(joined) = &mut self.joined else { return &self.each[0] };
        let mut existing = [f64::INFINITY; CHUNK];
        if let Some(distances) = &self.demand.existing {
            rows.gather(distances, &mut existing);
        }
        let join = Join { each: &self.each, vertices: &self.vertices, blur: self.demand.blur };
        vectorized!(self.demand.level, |isa| join.run(isa, &existing, rows.len(), joined));
        joined
    }
}

/// Σ width²/distance, which is the order of the gap between the estimates of the distances.
#[inline(always)]
fn looseness<S: Isa>(isa: S, envelope: &Envelope, count: usize) -> f64 {
    let mut total = isa.splat(0.0);
    for at in (0..count).step_by(S::LANES) {
        let (lo, hi) = (isa.load(&envelope.lo, at), isa.load(&envelope.hi, at));
        total += isa.first(count - at).keep((hi - lo) * (hi - lo) / hi);
    }
    total.sum()
}

struct Join<'a> {
    each: &'a [Scratch],
    vertices: &'a [SmallVec<[usize; 16]>],
    blur: f64,
}

impl Join<'_> {
    /// The least of several linear functions is concave, so it is at least the combination of its
    /// values at the corners. And the least distance is at most any one of them: take the
    /// facility that is best in the worst case, or at its anchor if that is near a vertex.
    #[inline(always)]
    fn run<S: Isa>(&self, isa: S, existing: &[f64; CHUNK], count: usize, out: &mut Envelope) {
        for at in (0..padded(count).min(CHUNK)).step_by(S::LANES) {
            let mut anchor = isa.load(existing, at);
            let (fixed_lo, fixed_hi) = (anchor - self.blur, anchor + self.blur);
            let (mut lo, mut hi, mut reach) = (fixed_lo.max(isa.splat(0.0)), fixed_hi, fixed_hi);
            for (j, (own, vertices)) in self.each.iter().zip(self.vertices).enumerate() {
                let (own_lo, own_hi) = (isa.load(&own.lo, at), isa.load(&own.hi, at));
                let own_anchor = isa.load(&own.anchor, at);
                let own_reach = own_hi.min(own_anchor * 2.0 - own_lo);
                let better = own_reach.lt(reach);
                for ((&v, unders), overs) in vertices.iter().zip(&mut out.under).zip(&mut out.over)
                {
                    let under = if j == 0 { fixed_lo } else { isa.load(unders, at) };
                    let over = if j == 0 { fixed_hi } else { isa.load(overs, at) };
                    under.min(isa.load(&own.under[v], at)).store(unders, at);
                    better.select(isa.load(&own.over[v], at), over).store(overs, at);
                }
                (anchor, reach) = (anchor.min(own_anchor), reach.min(own_reach));
                (lo, hi) = (lo.min(own_lo), hi.min(own_hi));
            }
            anchor.store(&mut out.anchor, at);
            lo.store(&mut out.lo, at);
            hi.store(&mut out.hi, at);
        }
    }
}

/// A table for a sum of terms that are linear in enveloped quantities.
#[derive(Clone, Debug)]
pub struct LinearSum {
    totals: Table,
    magnitudes: Table,
    /// The sum of the coefficients' magnitudes.
    steepness: f64,
    terms: usize,
}

impl LinearSum {
    pub fn new(corners: usize) -> Self {
        let zeros: Table = smallvec![0.0; corners];
        Self { totals: zeros.clone(), magnitudes: zeros, steepness: 0.0, terms: 0 }
    }

    /// Adds Σ coefficient·quantity over the rows of `envelope`: a positive coefficient takes the
    /// quantity's underestimate, a negative one its overestimate.
    pub fn add(&mut self, level: Level, envelope: &Envelope, coefficients: &[f64]) {
        let mut whole = [0.0; CHUNK];
        whole[..coefficients.len()].copy_from_slice(coefficients);
        vectorized!(level, |isa| self.add_lanes(isa, envelope, &whole, coefficients.len()));
    }

    /// As [`LinearSum::add`], for `coefficients` that are 0 from `count` to a whole vector.
    #[inline(always)]
    pub fn add_lanes<S: Isa>(
        &mut self,
        isa: S,
        envelope: &Envelope,
        coefficients: &[f64; CHUNK],
        count: usize,
    ) {
        let (zero, end) = (isa.splat(0.0), padded(count).min(CHUNK));
        for (corner, (under, over)) in envelope.under.iter().zip(&envelope.over).enumerate() {
            let (mut total, mut magnitude) = (zero, zero);
            for at in (0..end).step_by(S::LANES) {
                let coefficient = isa.load(coefficients, at);
                let quantity = coefficient.lt(zero).select(isa.load(over, at), isa.load(under, at));
                let term = zero.lt(coefficient.abs()).keep(coefficient * quantity);
                total += term;
                magnitude += term.abs();
            }
            self.totals[corner] += total.sum();
            self.magnitudes[corner] += magnitude.sum();
        }
        let mut steepness = zero;
        for at in (0..end).step_by(S::LANES) {
            steepness += isa.load(coefficients, at).abs();
        }
        self.steepness += steepness.sum();
        self.terms += count;
    }

    /// Adds the same to every corner: a sum of terms whose magnitudes add up to `magnitude`.
    pub fn add_constant(&mut self, constant: f64, magnitude: f64) {
        self.totals.iter_mut().for_each(|total| *total += constant);
        self.magnitudes.iter_mut().for_each(|sum| *sum += magnitude);
    }

    /// The table, less its rounding margin.
    pub fn table(&self) -> Table {
        let error = sum_error(self.terms);
        self.totals.iter().zip(&self.magnitudes).map(|(total, size)| total - error * size).collect()
    }

    /// The margin in the table, if each quantity includes an allowance of `blur`.
    pub fn noise(&self, blur: f64) -> f64 {
        sum_error(self.terms) * self.magnitudes[0] + blur * self.steepness
    }
}
