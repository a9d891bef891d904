//! Linked facilities on the sphere: Σ w·d to each one's own points, plus Σ v·d between them.
//!
//! The arc of a link is a rising convex function of its chord, so it lies above any tangent of
//! that function. And the chord is at least y·(x − x′) for any vector y no longer than 1. What is
//! left is linear in each facility, so the bound is a sum of one least vertex for each. With y
//! along the chord between the anchors its error is of second order, except where linked
//! facilities meet. There, y is chosen to balance the forces on them.

use smallvec::{SmallVec, smallvec};

use super::demand::LinearSum;
use super::{Bound, Cells, Context, Demand, Errors, Relaxation, Table, corner_count, vertices_of};
use crate::rounding::{OPERATION, dot, least, sum_error};
use crate::sites::sphere::{self, RADIUS};
use crate::sites::{Metric, Rows};
use crate::spaces::Shape;

type Vector = [f64; 3];

/// Tangents are taken at no wider angle than this, where their slope is still moderate.
const WIDEST: f64 = 3.1414;

pub struct Linked {
    /// For each facility, its points on the sphere, and their positive weights. There may be none.
    pub own: Vec<(Demand, Vec<f64>)>,
    /// Two facilities, and the positive weight of their link.
    pub links: Vec<(usize, usize, f64)>,
    /// For each facility, a vector whose product with its unit vector adds to the cost. That is
    /// what a link to a facility outside the search leaves, once its tangent is fixed.
    pub tilts: Vec<Vector>,
}

/// One facility's cell, and what its own points cost there.
#[derive(Clone)]
struct Patch {
    /// The cell in space, on the unit sphere.
    shape: Shape,
    /// No point of the cell is at a greater angle from the anchor.
    radius: f64,
    table: Table,
    /// The sum of each point's least cost, which is the better bound in a wide cell.
    floor: f64,
    value: f64,
    noise: f64,
}

/// A link costs at least `offset` + `pull`·(x − x′), for any `pull` no longer than `strength`.
#[derive(Clone)]
struct Tangent {
    ends: [usize; 2],
    /// The cost of a radian, and the angle between the anchors.
    weight: f64,
    angle: f64,
    offset: f64,
    strength: f64,
    pull: Vector,
    /// Whether the two cells are so close that the link may point in any direction.
    slack: bool,
}

impl Linked {
    fn patch(&self, facility: usize, cell: &Shape) -> Patch {
        let (demand, weights) = &self.own[facility];
        let (mut sum, mut value) = (LinearSum::new(cell.vertex_count()), 0.0);
        let (mut view, mut floor) = (demand.view(&[cell]), 0.0);
        for rows in Rows::all(weights.len()).chunks() {
            let (d, weights) = (view.nearest(&rows), &weights[rows.get(0)..][..rows.len()]);
            sum.add(demand.level, d, weights);
            (value, floor) = (value + dot(weights, &d.anchor), floor + dot(weights, &d.lo));
        }
        let shape = sphere::embed(cell);
        let chords = shape.each_vertex().map(|vertex| length(minus(vertex, &shape.anchor)));
        let chord = (chords.fold(0.0, f64::max) + shape.slack) * (1.0 + OPERATION);
        let radius = 2.0 * (chord / 2.0).min(1.0).asin();
        let (tilt, mut table) = (self.tilts[facility], sum.table());
        let margin = length(tilt) * shape.slack;
        let rises: Table = shape.each_vertex().map(|vertex| dot(&tilt, vertex) - margin).collect();
        let floor = least(&table).max(floor * (1.0 - sum_error(weights.len()))) + least(&rises);
        table.iter_mut().zip(&rises).for_each(|(entry, rise)| *entry += rise);
        let (value, noise) = (value + dot(&tilt, &shape.anchor), sum.noise(demand.blur));
        Patch { shape, radius, floor: floor.max(least(&table)), table, value, noise }
    }

    fn join(&self, cells: &[&Shape], patches: &[&Patch]) -> Relaxation {
        let mut tangents: SmallVec<[Tangent; 6]> = SmallVec::new();
        let mut value: f64 = patches.iter().map(|patch| patch.value).sum();
        let mut noise: f64 = patches.iter().map(|patch| patch.noise).sum();
        let mut floor: f64 = patches.iter().map(|patch| patch.floor).sum();
        for &(j, k, weight) in &self.links {
            let (a, b, weight) = (patches[j], patches[k], weight * RADIUS);
            let [from, to] = [a, b].map(|patch| minus(&patch.shape.anchor, &[0.0; 3]));
            let (angle, reach) = (sphere::arc(from, to) / RADIUS, a.radius + b.radius);
            let (at, chord) = (angle.min(WIDEST), minus(&from, &to));
            let slope = (at / 2.0).cos().recip();
            let offset = at - slope * (2.0 * (at / 2.0).sin() + a.shape.slack + b.shape.slack);
            let mut tangent = Tangent {
                ends: [j, k],
                weight,
                angle,
                offset: weight * offset,
                strength: weight * slope,
                pull: chord.map(|x| x * weight * slope / length(chord).max(1e-100)),
                slack: angle < 4.0 * reach,
            };
            // In wide cells and near antipodes, the triangle inequality says more.
            let apart = weight * (angle - reach * (1.0 + OPERATION)).max(0.0);
            if apart > (tangent.offset + tangent.strength * length(chord)).max(0.0) {
                (tangent.offset, tangent.strength, tangent.pull) = (apart, 0.0, [0.0; 3]);
            }
            (value, floor) = (value + weight * angle, floor + apart);
            noise += 2.0 * weight * sphere::slack(cells[j].slack);
            tangents.push(tangent);
        }

        let mut parts = tilted(patches, &tangents);
        if tangents.iter().any(|tangent| tangent.slack) {
            let mut turned = tangents.clone();
            balance(patches, &mut turned);
            let total = |parts: &[Table]| parts.iter().map(|part| least(part)).sum::<f64>();
            let balanced = tilted(patches, &turned);
            if total(&balanced) > total(&parts) {
                (parts, tangents) = (balanced, turned);
            }
        }
        let error = sum_error(patches.len() + 3 * tangents.len());
        let largest = |patch: &&Patch| patch.table.iter().fold(0.0, |most, x| x.abs().max(most));
        let size = patches.iter().map(largest).sum::<f64>()
            + self.tilts.iter().map(|&tilt| 4.0 * length(tilt)).sum::<f64>()
            + tangents.iter().map(|t| t.offset.abs() + 2.0 * t.strength).sum::<f64>();
        let offset = tangents.iter().map(|tangent| tangent.offset).sum::<f64>() - error * size;
        let mut table: Table = smallvec![offset; corner_count(cells)];
        for (j, part) in parts.iter().enumerate() {
            table.iter_mut().zip(vertices_of(cells, j)).for_each(|(entry, v)| *entry += part[v]);
        }
        let noise = noise + error * size;
        let errors = errors(patches, &tangents, &parts);
        let floor = floor - error * (floor.abs() + size);
        Relaxation { table, floor, value, noise, errors, memo: None }
    }
}

/// Each facility's table, with the pull of its links added.
fn tilted(patches: &[&Patch], tangents: &[Tangent]) -> SmallVec<[Table; 4]> {
    let mut parts: SmallVec<[Table; 4]> = patches.iter().map(|patch| patch.table.clone()).collect();
    for tangent in tangents {
        for (end, sign) in tangent.ends.into_iter().zip([1.0, -1.0]) {
            for (entry, vertex) in parts[end].iter_mut().zip(patches[end].shape.each_vertex()) {
                *entry += sign * dot(&tangent.pull, vertex);
            }
        }
    }
    parts
}

/// For each facility, how far its part falls below its anchor's, and how much its links can bend.
fn errors(patches: &[&Patch], tangents: &[Tangent], parts: &[Table]) -> Errors {
    let mut errors: Errors =
        patches.iter().zip(parts).map(|(patch, part)| patch.value - least(part)).collect();
    for tangent in tangents {
        for (end, sign) in tangent.ends.into_iter().zip([1.0, -1.0]) {
            let Patch { shape, radius, .. } = patches[end];
            let share =
                if tangent.strength > 0.0 { radius / tangent.angle.max(*radius) } else { 1.0 };
            errors[end] +=
                sign * dot(&tangent.pull, &shape.anchor) + tangent.weight * radius * share;
        }
    }
    errors
}

/// Turns the pull of each slack link, in turn, to leave the least force on its two ends. A force
/// costs more in a larger cell.
fn balance(patches: &[&Patch], tangents: &mut [Tangent]) {
    let parts = tilted(patches, tangents);
    let mut forces: SmallVec<[Vector; 4]> =
        patches.iter().zip(&parts).map(|(patch, part)| gradient(&patch.shape, part)).collect();
    let count = tangents.iter().filter(|tangent| tangent.slack).count();
    for _ in 0..if count == 1 { 1 } else { 16 } {
        for tangent in tangents.iter_mut().filter(|tangent| tangent.slack) {
            let [j, k] = tangent.ends;
            let [a, b] = tangent.ends.map(|end| patches[end].radius.powi(2));
            let step = |axis: usize| (b * forces[k][axis] - a * forces[j][axis]) / (a + b);
            let wanted: Vector = std::array::from_fn(|axis| tangent.pull[axis] + step(axis));
            let shrink = (tangent.strength / length(wanted)).min(1.0);
            for axis in 0..3 {
                let change = wanted[axis] * shrink - tangent.pull[axis];
                forces[j][axis] += change;
                forces[k][axis] -= change;
                tangent.pull[axis] = wanted[axis] * shrink;
            }
        }
    }
}

/// About the slope of `table` over a box, whose two mean sides are at right angles.
fn gradient(shape: &Shape, table: &[f64]) -> Vector {
    let mut slope = [0.0; 3];
    for signs in [[-1.0, 1.0, -1.0, 1.0], [-1.0, -1.0, 1.0, 1.0]] {
        let along = |axis| shape.each_vertex().zip(signs).map(|(v, sign)| sign * v[axis]).sum();
        let side: Vector = std::array::from_fn(along);
        if table.len() == 4 && length(side) > 1e-14 {
            let rate = dot(table, &signs) / dot(&side, &side);
            slope.iter_mut().zip(side).for_each(|(slope, side)| *slope += rate * side);
        }
    }
    slope
}

fn minus(a: &[f64], b: &[f64]) -> Vector {
    std::array::from_fn(|axis| a[axis] - b[axis])
}

fn length(vector: Vector) -> f64 {
    dot(&vector, &vector).sqrt()
}

impl Bound for Linked {
    fn relax(&self, cells: &[&Shape], context: &Context) -> Relaxation {
        self.relax_siblings(&[cells.into()], context).swap_remove(0)
    }

    /// Siblings differ in one cell, and share the patches of all others.
    fn relax_siblings(&self, siblings: &[Cells], _: &Context) -> Vec<Relaxation> {
        let Some(first) = siblings.first() else { return Vec::new() };
        let mut patches: Vec<Patch> =
            first.iter().enumerate().map(|(j, cell)| self.patch(j, cell)).collect();
        let mut previous = first;
        let relax = |cells| {
            let changed =
                |&j: &usize| !std::ptr::eq::<Shape>(previous[j], Cells::as_slice(cells)[j]);
            for j in (0..first.len()).filter(changed) {
                patches[j] = self.patch(j, cells[j]);
            }
            previous = cells;
            self.join(cells, &patches.iter().collect::<SmallVec<[_; 4]>>())
        };
        siblings.iter().map(relax).collect()
    }

    fn value(&self, locations: &[f64]) -> f64 {
        let at = |facility: usize| &locations[2 * facility..][..2];
        let own = self
            .own
            .iter()
            .enumerate()
            .map(|(j, (demand, weights))| dot(&demand.all_nearest(at(j)), weights));
        let links = self.links.iter().map(|&(j, k, v)| v * Metric::Sphere.between(at(j), at(k)));
        let tilts = self.tilts.iter().enumerate().map(|(j, tilt)| dot(tilt, &sphere::unit(at(j))));
        own.chain(links).chain(tilts).sum()
    }

    fn count(&self) -> usize {
        self.own.iter().map(|(demand, _)| demand.count()).sum()
    }

    fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        let tied = self.own.iter().filter(|(demand, _)| demand.count() > 0);
        let away = |site: &Vec<f64>| Metric::Sphere.between(site, location);
        let sites = tied.map(|(demand, _)| demand.nearest_site(location));
        sites.min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or_else(|| location.to_vec())
    }

    fn interchangeable(&self) -> bool {
        false
    }
}
