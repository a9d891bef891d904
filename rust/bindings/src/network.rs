//! The descriptions that `locbb.solvers.exact.network` writes, and the shortest paths as an object.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Instant;

use locbb_core::network::{self, Edge, Network, Question};
use numpy::ndarray::Dimension;
use numpy::{PyArray2, PyReadonlyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyTimeoutError;
use pyo3::prelude::*;

use crate::interrupt::interruptible;
use crate::specs::{CostSpec, invalid, level, limits, matrix, rows};

#[derive(FromPyObject)]
struct NetworkSpec<'py> {
    edges: PyReadonlyArray2<'py, isize>,
    lengths: PyReadonlyArray1<'py, f64>,
    /// One a node.
    components: PyReadonlyArray1<'py, isize>,
    /// Two offsets an edge; NaN if no facility may stand on it.
    stretches: PyReadonlyArray2<'py, f64>,
    slack: f64,
    sites: PyReadonlyArray1<'py, isize>,
    diameter: f64,
}

#[derive(FromPyObject)]
pub struct QuestionSpec<'py> {
    cost: CostSpec<'py>,
    p: usize,
    existing: Option<PyReadonlyArray1<'py, f64>>,
    needy: PyReadonlyArray1<'py, isize>,
    limits: Option<PyReadonlyArray1<'py, f64>>,
    leeway: f64,
}

/// The shortest paths of a network.
#[pyclass(frozen, module = "locbb._core")]
pub struct Atlas(pub Arc<network::Atlas>);

const POLL: f64 = 0.02;

#[pymethods]
impl Atlas {
    /// Raises `TimeoutError` after so many `seconds`.
    #[new]
    fn new(py: Python, network: NetworkSpec, threads: usize, seconds: f64) -> PyResult<Self> {
        let network = network.convert()?;
        let step = 10 * network.edges.len();
        let atlas = interruptible(py, step, None, move |observer| {
            let (started, asked, halted) = (Instant::now(), Cell::new(0.0), Cell::new(false));
            let halt = || {
                let now = started.elapsed().as_secs_f64();
                if now > asked.get() + POLL && !halted.get() {
                    asked.set(now);
                    halted.set(observer.interrupted() || now > seconds);
                }
                halted.get()
            };
            network::Atlas::new(network, threads, &halt).filter(|_| !halted.get())
        })?;
        atlas.map(|atlas| Self(Arc::new(atlas))).ok_or_else(|| PyTimeoutError::new_err(()))
    }

    /// The distances from each of `nodes` to the sites, and their error as a share of themselves.
    fn table<'py>(
        &self,
        nodes: PyReadonlyArray1<'py, isize>,
    ) -> PyResult<(Bound<'py, PyArray2<f64>>, f64)> {
        let rows: Vec<_> = numbers(&nodes).into_iter().map(|node| self.0.distances(node)).collect();
        Ok((matrix(nodes.py(), rows.concat(), self.0.network.sites.len())?, self.0.error))
    }
}

fn numbers<D: Dimension>(array: &PyReadonlyArray<isize, D>) -> Vec<u32> {
    array.as_array().iter().map(|&number| number as u32).collect()
}

impl NetworkSpec<'_> {
    fn convert(&self) -> PyResult<Network> {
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
            diameter: self.diameter,
            level: level()?,
        })
    }
}

impl QuestionSpec<'_> {
    pub fn convert(&self, atlas: &Atlas) -> PyResult<Question<'_>> {
        let weights = rows(&self.cost.weights)?;
        if weights.len() != atlas.0.network.sites.len() {
            return Err(invalid("the weights are not those of the atlas's sites"));
        }
        Ok(Question {
            weights,
            objective: self.cost.convert()?,
            p: self.p,
            existing: self.existing.as_ref().map(rows).transpose()?,
            needy: numbers(&self.needy),
            limits: limits(&self.limits, &self.cost)?,
            leeway: self.leeway,
        })
    }
}
