//! The rule that some points each have a facility within a limit of their own.

use smallvec::SmallVec;

use crate::bounds::{Table, corner_count, vertices_of};
use crate::sites::{CHUNK, Envelope, Rows, Sites};
use crate::spaces::Shape;

/// A tuple takes cuts from at most so many points a facility, those that it may miss by most.
const MOST_CUTS: usize = 3;

pub struct Service {
    sites: Box<dyn Sites>,
    /// One a site; +∞ for none.
    limits: Vec<f64>,
    /// The sites that have a limit.
    limited: Vec<u32>,
}

/// What the limits mean for one tuple of cells.
#[derive(Debug, Default)]
pub struct Reach {
    /// The points that some choice in the tuple may leave too far, in order.
    pub doubtful: Vec<u32>,
    pub anchors_blocked: bool,
    /// If so, the largest cell that can be split and may serve the point that they miss by most.
    pub culprit: Option<u32>,
    /// Rows over the corners that combine to at most 0 at every feasible choice.
    pub violations: Vec<f64>,
}

impl Service {
    /// `None` if no limit is finite.
    pub fn new(limits: &[f64], sites: impl FnOnce() -> Box<dyn Sites>) -> Option<Self> {
        let limited: Vec<u32> =
            (0..).zip(limits).filter(|(_, limit)| limit.is_finite()).map(|(row, _)| row).collect();
        (!limited.is_empty()).then(|| Self { sites: sites(), limits: limits.to_vec(), limited })
    }

    /// Compares `cells` with the limits of `points`, by default all. `None` if one is out of reach.
    ///
    /// A point is served from a cell that comes within its limit. There, the distance is at least
    /// the combination of its underestimates, and so of the least that any such cell has at each
    /// corner. That combination is therefore at most the limit.
    pub fn screen(&self, cells: &[&Shape], points: Option<&[u32]>, leeway: f64) -> Option<Reach> {
        let (mut reach, most) = (Reach::default(), MOST_CUTS * cells.len().min(4));
        let embedded: SmallVec<[_; 2]> = cells.iter().map(|cell| self.sites.embed(cell)).collect();
        let mut each: SmallVec<[_; 2]> =
            cells.iter().map(|cell| Envelope::scratch(cell.vertex_count())).collect();
        let (mut deepest, mut worst) = (Vec::<(f64, Table)>::new(), leeway);
        for rows in Rows::List(points.unwrap_or(&self.limited)).chunks() {
            for (shape, d) in embedded.iter().zip(&mut each) {
                self.sites.envelope(shape, rows.clone(), d);
            }
            for i in 0..rows.len() {
                let limit = self.limits[rows.get(i)];
                if each.iter().any(|d| d.hi[i] <= limit) {
                    continue;
                }
                let serving = || each.iter().enumerate().filter(|(_, d)| d.lo[i] <= limit);
                let highest = |d: &Envelope| d.under.iter().fold(0.0, |most, x| x[i].max(most));
                let depth = serving().map(|(_, d)| highest(d)).reduce(f64::min)? - limit;
                reach.doubtful.push(rows.get(i) as u32);
                let miss =
                    each.iter().fold(f64::INFINITY, |least, d| d.anchor[i].min(least)) - limit;
                if miss > worst {
                    let open = serving().map(|(j, _)| j).filter(|&j| cells[j].size > 0.0);
                    let largest = open.max_by(|&a, &b| cells[a].size.total_cmp(&cells[b].size));
                    (worst, reach.anchors_blocked) = (miss, true);
                    reach.culprit = largest.map(|j| j as u32);
                }
                let place = deepest.partition_point(|(other, _)| *other >= depth);
                if depth > 0.0 && place < most {
                    let mut row = Table::from_elem(f64::INFINITY, corner_count(cells));
                    for (j, d) in serving() {
                        for (entry, vertex) in row.iter_mut().zip(vertices_of(cells, j)) {
                            *entry = entry.min(d.under[vertex][i] - limit);
                        }
                    }
                    deepest.insert(place, (depth, row));
                    deepest.truncate(most);
                }
            }
        }
        reach.violations.extend(deepest.into_iter().flat_map(|(_, row)| row));
        Some(reach)
    }

    /// By how much `locations` miss the limit that they miss most, with the point and the facility
    /// that is nearest to it.
    pub fn worst(&self, locations: &[f64], k: usize) -> (f64, usize, usize) {
        let (mut worst, mut distances) = ((f64::NEG_INFINITY, 0, 0), [0.0; CHUNK]);
        for rows in Rows::List(&self.limited).chunks() {
            let mut nearest = [(f64::INFINITY, 0); CHUNK];
            for (j, location) in locations.chunks_exact(k).enumerate() {
                self.sites.distances(location, rows.clone(), &mut distances);
                for (nearest, &d) in nearest.iter_mut().zip(&distances[..rows.len()]) {
                    *nearest = if d < nearest.0 { (d, j) } else { *nearest };
                }
            }
            for (i, &(d, facility)) in nearest[..rows.len()].iter().enumerate() {
                if d - self.limits[rows.get(i)] > worst.0 {
                    worst = (d - self.limits[rows.get(i)], rows.get(i), facility);
                }
            }
        }
        worst
    }

    /// How far `location` is beyond the limit of the point in `row`.
    pub fn excess(&self, location: &[f64], row: usize) -> f64 {
        let mut distance = [0.0; CHUNK];
        self.sites.distances(location, Rows::Range(row..row + 1), &mut distance);
        distance[0] - self.limits[row]
    }
}
