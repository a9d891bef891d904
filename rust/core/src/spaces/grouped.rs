//! A planar space that starts from many cells, such as a triangulation.
//!
//! Bounding every seed costs n² for one facility and n³ for two. So seeds are sorted into a tree
//! of groups, and a group is bounded by its bounding box, which drops most seeds unseen.

use super::{Chart, Outline, Point, Region, Shape, Space, bounding_box};

/// A kind of planar cell. Cells are rows of `WIDTH` ≥ 4 numbers, the first of which is finite.
pub trait Seeds: Send + Sync {
    const WIDTH: usize;

    /// As [`Space::split`].
    fn split(&self, first: &mut [f64], second: &mut [f64]);

    /// The shape of `cell`, or `None` if it holds no point of `region`.
    fn shape(&self, cell: &[f64], region: &Region) -> Option<Shape>;
}

/// A cell is one of `K`, or a group: ∞, its place in the tree, and the range of its seeds.
pub struct Grouped<K> {
    kind: K,
    chart: Chart,
    region: Region,
    seeds: Vec<f64>,
    /// The bounding box of each group. The halves of group g are 2g and 2g + 1.
    boxes: Vec<(Point, Point)>,
}

impl<K: Seeds> Grouped<K> {
    /// The space that `seeds`, one row after the other, cover in `region`.
    pub fn new(kind: K, chart: Chart, region: Region, seeds: &[f64]) -> Self {
        let boxed = |seed| {
            let shape = kind.shape(seed, &region)?;
            Some((seed, bounding_box(shape.each_vertex().map(|v| [v[0], v[1]]))))
        };
        let mut seeds: Vec<_> = seeds.chunks_exact(K::WIDTH).filter_map(boxed).collect();
        let mut boxes = vec![Default::default(); seeds.len().next_power_of_two()];
        sort_into_groups(&mut seeds, 1, &mut boxes);
        let seeds = seeds.iter().flat_map(|(seed, _)| seed.iter().copied()).collect();
        Self { kind, chart, region, seeds, boxes }
    }

    /// Makes `cell` the group of the seeds `first..last`, or the seed itself if there is one.
    fn name(&self, cell: &mut [f64], group: usize, first: usize, last: usize) {
        if last == first + 1 {
            cell.copy_from_slice(&self.seeds[first * K::WIDTH..last * K::WIDTH]);
        } else {
            cell[..4].copy_from_slice(&[f64::INFINITY, group as f64, first as f64, last as f64]);
        }
    }
}

/// The place in the tree and the range of seeds, if `cell` is a group.
fn as_group(cell: &[f64]) -> Option<[usize; 3]> {
    (cell[0] == f64::INFINITY).then(|| [cell[1], cell[2], cell[3]].map(|number| number as usize))
}

fn sort_into_groups<T>(
    seeds: &mut [(T, (Point, Point))],
    group: usize,
    boxes: &mut [(Point, Point)],
) {
    if seeds.len() < 2 {
        return;
    }
    let (lower, upper) = bounding_box(seeds.iter().flat_map(|&(_, (lower, upper))| [lower, upper]));
    boxes[group] = (lower, upper);
    let axis = usize::from(upper[1] - lower[1] > upper[0] - lower[0]);
    let middle = |&(_, (lower, upper)): &(T, (Point, Point))| lower[axis] + upper[axis];
    let half = seeds.len() / 2;
    seeds.select_nth_unstable_by(half, |a, b| middle(a).total_cmp(&middle(b)));
    let (first, second) = seeds.split_at_mut(half);
    sort_into_groups(first, 2 * group, boxes);
    sort_into_groups(second, 2 * group + 1, boxes);
}

impl<K: Seeds> Space for Grouped<K> {
    fn root(&self) -> Vec<f64> {
        let mut cell = vec![0.0; K::WIDTH];
        self.name(&mut cell, 1, 0, self.seeds.len() / K::WIDTH);
        cell
    }

    fn split(&self, first: &mut [f64], second: &mut [f64]) {
        let Some([group, start, end]) = as_group(first) else {
            return self.kind.split(first, second);
        };
        let middle = start + (end - start) / 2;
        self.name(first, 2 * group, start, middle);
        self.name(second, 2 * group + 1, middle, end);
    }

    fn outline(&self, cell: &mut [f64]) -> Outline {
        match as_group(cell) {
            None => self.kind.shape(cell, &self.region).map_or(Outline::Empty, Outline::Known),
            Some([_, first, last]) if first == last => Outline::Empty,
            Some([group, ..]) => {
                let (lower, upper) = self.boxes[group];
                let mut shape = self.chart.rectangle(lower, upper);
                self.project(&mut shape.anchor);
                Outline::Known(shape)
            }
        }
    }

    fn dimension(&self) -> usize {
        2
    }

    fn project(&self, location: &mut [f64]) {
        location.copy_from_slice(&self.region.project([location[0], location[1]]));
    }
}
