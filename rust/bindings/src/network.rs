//! The description that `locbb.solvers.network` writes, read by attribute.

use locbb_core::network::{Edge, Network};
use numpy::ndarray::Dimension;
use numpy::{PyReadonlyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::specs::{CostSpec, invalid, level, rows};

#[derive(FromPyObject)]
pub struct NetworkSpec<'py> {
    edges: PyReadonlyArray2<'py, isize>,
    lengths: PyReadonlyArray1<'py, f64>,
    /// One a node.
    components: PyReadonlyArray1<'py, isize>,
    /// Two offsets an edge; NaN if no facility may stand on it.
    stretches: PyReadonlyArray2<'py, f64>,
    slack: f64,
    sites: PyReadonlyArray1<'py, isize>,
    cost: CostSpec<'py>,
    p: usize,
    existing: Option<PyReadonlyArray1<'py, f64>>,
    needy: PyReadonlyArray1<'py, isize>,
    diameter: f64,
}

fn numbers<D: Dimension>(array: &PyReadonlyArray<isize, D>) -> Vec<u32> {
    array.as_array().iter().map(|&number| number as u32).collect()
}

impl NetworkSpec<'_> {
    pub fn convert(&self) -> PyResult<Network<'_>> {
        let (ends, components) = (numbers(&self.edges), numbers(&self.components));
        let stretches = rows(&self.stretches)?.as_chunks::<2>().0;
        let edge = |((&ends, &length), &stretch): ((&[u32; 2], &f64), &[f64; 2])| Edge {
            ends,
            length,
            component: components[ends[0] as usize],
            stretch: (stretch[0] <= stretch[1]).then_some(stretch),
        };
        let edges = ends.as_chunks().0.iter().zip(rows(&self.lengths)?).zip(stretches);
        let edges: Vec<Edge> = edges.map(edge).collect();
        if edges.iter().all(|edge| edge.stretch.is_none()) {
            return Err(invalid("no edge is open to a facility"));
        }
        Ok(Network {
            nodes: components.len(),
            edges,
            slack: self.slack,
            sites: numbers(&self.sites),
            weights: rows(&self.cost.weights)?,
            objective: self.cost.convert()?,
            p: self.p,
            existing: self.existing.as_ref().map(rows).transpose()?,
            needy: numbers(&self.needy),
            diameter: self.diameter,
            level: level()?,
        })
    }
}
