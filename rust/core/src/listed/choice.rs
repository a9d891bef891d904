//! The rules of a list: one facility a site, the separation, and points that must be reached.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::catalogue::Catalogue;
use crate::bounds::{Bound, Context, Relaxation, anchors};
use crate::sites::{CHUNK, Rows};
use crate::spaces::Shape;

/// One group a facility.
type Tuple = SmallVec<[usize; 8]>;

/// `bound` where the rules can be met, and +∞ elsewhere.
pub struct Choice {
    pub bound: Box<dyn Bound>,
    pub catalogue: Arc<Catalogue>,
    /// The points that a new facility must reach, and that some site may not.
    pub needy: Vec<u32>,
    /// For each point, the distance within which it must.
    pub limits: Vec<f64>,
    /// The groups of the single sites that hold a facility already.
    pub taken: Vec<usize>,
    pub separation: f64,
}

impl Choice {
    /// False only if no choice from `groups` keeps the rules. For single sites it is exact, but
    /// for a limit that rounding hides.
    fn allows(&self, groups: &[usize]) -> bool {
        let fits = |(j, &group): (usize, &usize)| {
            let others = || groups[..j].iter().chain(&self.taken);
            let sharing = others().filter(|&&other| other == group).count();
            sharing < self.catalogue.tree.members(group).len()
                && others().all(|&other| !self.clash(group, other))
        };
        groups.iter().enumerate().all(fits) && self.reaches(groups, false)
    }

    /// Whether all of one group is too near all of another, by the triangle inequality.
    fn clash(&self, a: usize, b: usize) -> bool {
        let places = self.catalogue.places().filter(|_| self.separation > 0.0);
        let Some(places) = places else { return false };
        let (a, b) = (&self.catalogue.tree.groups[a], &self.catalogue.tree.groups[b]);
        let farthest = places.apart(a.centre, b.centre) + a.radius + b.radius;
        let single = a.halves.is_none() && b.halves.is_none();
        farthest + if single { 0.0 } else { places.allowance(farthest) } < self.separation
    }

    /// Whether the needy points may be reached or, for single sites, `surely` are.
    fn reaches(&self, groups: &[usize], surely: bool) -> bool {
        Rows::List(&self.needy).chunks().all(|rows| {
            let (mut reached, [mut lo, mut hi]) = ([false; CHUNK], [[0.0; CHUNK]; 2]);
            for &group in groups {
                match self.catalogue.tree.members(group) {
                    &[site] if self.catalogue.exact() => {
                        self.catalogue.measure(site, &rows, &mut lo);
                        hi = lo;
                    }
                    _ => self.catalogue.range(group, &rows, &mut lo, &mut hi),
                }
                for (i, &d) in if surely { &hi } else { &lo }[..rows.len()].iter().enumerate() {
                    reached[i] |= d <= self.limits[rows.get(i)];
                }
            }
            reached[..rows.len()].iter().all(|&reached| reached)
        })
    }

    /// Whether single sites that are allowed keep the limits in the caller's arithmetic too.
    fn is_sure(&self, leaves: &[usize]) -> bool {
        self.catalogue.exact() || self.reaches(leaves, true)
    }

    fn leaves(&self, locations: &[f64]) -> Tuple {
        locations.iter().map(|&site| self.catalogue.tree.leaves[site as usize]).collect()
    }
}

/// The relaxation of cells whose one `value` is known. An undefined one is no choice at all.
fn known(value: f64) -> Relaxation {
    let value = if value.is_nan() { f64::INFINITY } else { value };
    let (table, errors) = (smallvec![value], Default::default());
    Relaxation { table, floor: value, value, noise: 0.0, errors, memo: None }
}

impl Bound for Choice {
    /// Single sites are evaluated. So splitting removes all the margin, and none of it is noise.
    fn relax(&self, cells: &[&Shape], context: &Context) -> Relaxation {
        let groups: Tuple = cells.iter().map(|shape| shape.vertices[0] as usize).collect();
        if !self.allows(&groups) {
            return known(f64::INFINITY);
        }
        let single = cells.iter().all(|shape| shape.size == 0.0);
        if single && (self.catalogue.exact() || !self.bound.jumps()) {
            let relaxation = known(self.bound.value(&anchors(cells)));
            let value = if self.is_sure(&groups) { relaxation.value } else { f64::INFINITY };
            return Relaxation { value, ..relaxation };
        }
        let mut relaxation = Relaxation { noise: 0.0, ..self.bound.relax(cells, context) };
        let promising = relaxation.value < context.cutoff + context.tolerance;
        relaxation.value = if promising { self.value(&anchors(cells)) } else { f64::INFINITY };
        relaxation
    }

    fn value(&self, locations: &[f64]) -> f64 {
        let leaves = self.leaves(locations);
        let allowed = self.allows(&leaves) && self.is_sure(&leaves);
        if allowed { self.bound.value(locations) } else { f64::INFINITY }
    }

    fn count(&self) -> usize {
        self.bound.count()
    }

    /// No site stands for a demand point, so the polish has nowhere to go.
    fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        location.to_vec()
    }
}
