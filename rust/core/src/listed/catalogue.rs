//! The sites, and the distances from each and from each group of them.

use super::tree::Tree;
use crate::simd::{Level, padded};
use crate::sites::{CHUNK, Metric, Points, Rows, Sites};

/// A group of at most so many sites is measured site by site.
const FEW: usize = 4;

/// Rows of a table are compared at about so many demand points.
const SAMPLE: usize = 64;

/// The share of a distance between coordinates that covers its rounding, in up to thousands of
/// dimensions, and that of the two others in a triangle inequality.
const ERROR: f64 = 1e-11;

/// The coordinates of the sites.
pub struct Places {
    /// `k` a site.
    pub coordinates: Vec<f64>,
    pub k: usize,
    pub metric: Metric,
}

impl Places {
    fn of(&self, site: u32) -> &[f64] {
        &self.coordinates[site as usize * self.k..][..self.k]
    }

    pub(super) fn apart(&self, a: u32, b: u32) -> f64 {
        self.metric.between(self.of(a), self.of(b))
    }

    /// The allowance in a sum of three distances that comes to about `length`.
    pub(super) fn allowance(&self, length: f64) -> f64 {
        ERROR * length + 4.0 * self.metric.blur(0.0)
    }
}

/// From the sites to the demand points.
pub enum Distances {
    /// A row for each site, with +∞ for out of reach. The sites may have coordinates too.
    Table { table: Vec<f64>, points: usize, places: Option<Places> },
    /// They are computed as they are needed.
    Between { points: Points, places: Places },
}

pub struct Catalogue {
    distances: Distances,
    pub(super) tree: Tree,
    /// For a table, and each group of more than a few sites: its least and its greatest distances.
    ranges: Vec<Option<[Vec<f64>; 2]>>,
    /// The points that some site does not reach, each with its longest finite distance, or 0.
    pub(super) gaps: Vec<(u32, f64)>,
    pub(super) level: Level,
}

impl Catalogue {
    /// There is a site and a demand point at least.
    pub fn new(distances: Distances, level: Level) -> Self {
        let (tree, gaps) = match &distances {
            Distances::Between { places, .. } => {
                let count = places.coordinates.len() / places.k;
                (Tree::new(count, &|a, b| places.apart(a, b)), Vec::new())
            }
            Distances::Table { table, points, places } => {
                let (count, (longest, gapped)) = (table.len() / points, longest(table, *points));
                let tree = match places {
                    Some(places) => Tree::new(count, &|a, b| places.apart(a, b)),
                    None => tree_of_rows(table, &longest),
                };
                (tree, (0..).zip(longest).filter(|(row, _)| gapped[*row as usize]).collect())
            }
        };
        let ranges = vec![None; tree.groups.len()];
        let mut catalogue = Self { distances, tree, ranges, gaps, level };
        if let Distances::Table { .. } = catalogue.distances {
            for group in (0..catalogue.ranges.len()).rev() {
                catalogue.ranges[group] = catalogue.joined(group);
            }
        }
        catalogue
    }

    /// The ranges of `group`, from those of its halves.
    fn joined(&self, group: usize) -> Option<[Vec<f64>; 2]> {
        let large = self.tree.members(group).len() > FEW;
        let halves = self.tree.groups[group].halves.filter(|_| large)?;
        let (mut least, mut most) = (Vec::new(), Vec::new());
        let ([mut lo, mut hi], [mut other_lo, mut other_hi]) =
            ([[0.0; CHUNK]; 2], [[0.0; CHUNK]; 2]);
        for rows in Rows::all(self.points()).chunks() {
            self.range(halves[0], &rows, &mut lo, &mut hi);
            self.range(halves[1], &rows, &mut other_lo, &mut other_hi);
            least.extend((0..rows.len()).map(|i| lo[i].min(other_lo[i])));
            most.extend((0..rows.len()).map(|i| hi[i].max(other_hi[i])));
        }
        Some([least, most])
    }

    /// The number of sites.
    pub fn count(&self) -> usize {
        self.tree.leaves.len()
    }

    /// The number of demand points.
    pub fn points(&self) -> usize {
        match &self.distances {
            Distances::Table { points, .. } => *points,
            Distances::Between { points, .. } => points.count(),
        }
    }

    pub(super) fn places(&self) -> Option<&Places> {
        match &self.distances {
            Distances::Table { places, .. } => places.as_ref(),
            Distances::Between { places, .. } => Some(places),
        }
    }

    /// Whether distances are the caller's to the last bit, so that steps fall on the same side.
    pub(super) fn exact(&self) -> bool {
        match &self.distances {
            Distances::Table { .. } => true,
            Distances::Between { places, .. } => {
                matches!(places.metric, Metric::Norm(1.0 | 2.0 | f64::INFINITY))
            }
        }
    }

    /// Writes the distances from `site` to `rows`, up to a whole vector.
    pub(super) fn measure(&self, site: u32, rows: &Rows, out: &mut [f64; CHUNK]) {
        match &self.distances {
            Distances::Table { table, points, .. } => {
                rows.gather(&table[site as usize * points..][..*points], out);
            }
            Distances::Between { points, places } => {
                points.distances(places.of(site), rows.clone(), out);
            }
        }
    }

    /// Writes a range that holds the distances from all of `group`, for each of `rows`.
    pub(super) fn range(
        &self,
        group: usize,
        rows: &Rows,
        lo: &mut [f64; CHUNK],
        hi: &mut [f64; CHUNK],
    ) {
        if let Some([least, most]) = &self.ranges[group] {
            rows.gather(least, lo);
            return rows.gather(most, hi);
        }
        let (members, whole) = (self.tree.members(group), padded(rows.len()));
        let (measured, radius) = match &self.tree.groups[group] {
            _ if members.len() <= FEW => (members, 0.0),
            ball => (std::slice::from_ref(&ball.centre), ball.radius),
        };
        self.measure(measured[0], rows, lo);
        hi[..whole].copy_from_slice(&lo[..whole]);
        for &site in &measured[1..] {
            let mut next = [0.0; CHUNK];
            self.measure(site, rows, &mut next);
            for i in 0..whole {
                (lo[i], hi[i]) = (lo[i].min(next[i]), hi[i].max(next[i]));
            }
        }
        // By the triangle inequality, no member is nearer or further than the centre by more than
        // the radius.
        if let Distances::Between { places, .. } = &self.distances {
            let reach = radius + places.allowance(radius);
            for i in 0..whole {
                lo[i] = (lo[i] * (1.0 - ERROR) - reach).max(0.0);
                hi[i] = hi[i] * (1.0 + ERROR) + reach;
            }
        }
    }
}

/// For each point, its longest finite distance or 0, and whether it has an infinite one.
fn longest(table: &[f64], points: usize) -> (Vec<f64>, Vec<bool>) {
    let (mut longest, mut gapped) = (vec![0.0; points], vec![false; points]);
    for row in table.chunks_exact(points) {
        for ((longest, gapped), &d) in longest.iter_mut().zip(&mut gapped).zip(row) {
            *gapped |= d == f64::INFINITY;
            *longest = if d.is_finite() { d.max(*longest) } else { *longest };
        }
    }
    (longest, gapped)
}

/// Sites are as far apart as their rows differ. Out of reach counts as twice the `longest`.
fn tree_of_rows(table: &[f64], longest: &[f64]) -> Tree {
    let columns = || (0..longest.len()).step_by(longest.len().div_ceil(SAMPLE));
    let rows = table.chunks_exact(longest.len());
    let (count, width) = (rows.len(), columns().len());
    let sample: Vec<f64> =
        rows.flat_map(|row| columns().map(|i| row[i].min(2.0 * longest[i]))).collect();
    let row = |site: u32| &sample[site as usize * width..][..width];
    Tree::new(count, &|a, b| row(a).iter().zip(row(b)).map(|(a, b)| (a - b).abs()).sum())
}
