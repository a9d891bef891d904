//! `locbb._core`: converts between Python's objects and the core's, and scans CSV text.

mod fields;
mod interrupt;
mod listed;
mod many;
mod model;
mod network;
mod specs;

use locbb_core::spaces;
use numpy::{PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;

#[pymodule]
mod _core {
    use super::*;

    #[pymodule_export]
    use crate::fields::{cut_fields, read_plain};

    #[pymodule_export]
    use crate::listed::Catalogue;

    #[pymodule_export]
    use crate::many::{Dual, Meter, Source, choose, cluster, leaves, search_cells};

    #[pymodule_export]
    use crate::model::{Model, Report};

    #[pymodule_export]
    use crate::network::Atlas;

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const version: &str = env!("CARGO_PKG_VERSION");

    /// The name of the instruction set that the kernels use.
    #[pyfunction]
    fn simd() -> PyResult<&'static str> {
        Ok(specs::level()?.name())
    }

    /// The corners of the convex hull of planar points, anticlockwise.
    #[pyfunction]
    fn convex_hull<'py>(points: PyReadonlyArray2<'py, f64>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, points) = (points.py(), specs::rows(&points)?.as_chunks().0.to_vec());
        let step = points.len() / 4;
        let hull = interrupt::interruptible(py, step, None, move |_| spaces::convex_hull(&points))?;
        specs::matrix(py, hull.into_flattened(), 2)
    }

    /// A bound for all choices that keep every facility at least `distance` from every point.
    #[pyfunction]
    fn beyond(problem: specs::ProblemSpec, distance: f64) -> PyResult<f64> {
        Ok(problem.convert()?.beyond(distance))
    }
}
