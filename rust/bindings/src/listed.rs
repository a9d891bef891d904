//! The descriptions that `locbb.solvers.exact.listed` writes, and the grouped sites as an object.

use std::sync::Arc;

use locbb_core::listed::{self, Distances, Places, Question};
use locbb_core::search::Observer;
use locbb_core::sites::{Metric, Points};
use numpy::prelude::*;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::interrupt::interruptible;
use crate::specs::{CostSpec, invalid, level, limits, rows};

#[derive(FromPyObject)]
struct ListSpec<'py> {
    table: Option<PyReadonlyArray2<'py, f64>>,
    points: Option<PyReadonlyArray2<'py, f64>>,
    sites: Option<PyReadonlyArray2<'py, f64>>,
    /// The q of the norm, or `None` for the sphere.
    norm: Option<f64>,
}

#[derive(FromPyObject)]
pub struct ChoiceSpec<'py> {
    cost: CostSpec<'py>,
    p: usize,
    existing: Option<PyReadonlyArray1<'py, f64>>,
    must_reach: PyReadonlyArray1<'py, bool>,
    limits: Option<PyReadonlyArray1<'py, f64>>,
    taken: Vec<u32>,
    separation: f64,
}

/// Listed sites in nested groups.
#[pyclass(frozen, module = "locbb._core")]
pub struct Catalogue(pub Arc<listed::Catalogue>);

#[pymethods]
impl Catalogue {
    #[new]
    fn new(py: Python, list: ListSpec) -> PyResult<Self> {
        let (distances, level) = (list.convert()?, level()?);
        let step = [&list.table, &list.sites].into_iter().flatten().map(|x| x.len()).sum();
        let build = move |_: &dyn Observer| listed::Catalogue::new(distances, level);
        Ok(Self(Arc::new(interruptible(py, step, None, build)?)))
    }
}

impl ListSpec<'_> {
    fn convert(&self) -> PyResult<Distances> {
        if [&self.table, &self.points, &self.sites].into_iter().flatten().any(|x| x.is_empty()) {
            return Err(invalid("a list needs a site and a demand point"));
        }
        let metric = self.norm.map_or(Metric::Sphere, Metric::Norm);
        let places = match &self.sites {
            Some(sites) => {
                Some(Places { coordinates: rows(sites)?.to_vec(), k: sites.shape()[1], metric })
            }
            None => None,
        };
        match (&self.table, &self.points, places) {
            (Some(table), _, places) => Ok(Distances::Table {
                table: rows(table)?.to_vec(),
                points: table.shape()[1],
                places,
            }),
            (None, Some(points), Some(places)) => {
                let points = Points::new(rows(points)?, places.k, metric, level()?);
                Ok(Distances::Between { points, places })
            }
            _ => Err(invalid("a list needs a table or coordinates")),
        }
    }
}

impl ChoiceSpec<'_> {
    pub fn convert(&self, catalogue: &Catalogue) -> PyResult<Question<'_>> {
        let weights = rows(&self.cost.weights)?;
        if weights.len() != catalogue.0.points() {
            return Err(invalid("the weights are not those of the catalogue's points"));
        }
        Ok(Question {
            weights,
            objective: self.cost.convert()?,
            p: self.p,
            existing: self.existing.as_ref().map(rows).transpose()?,
            must_reach: self.must_reach.as_slice()?,
            limits: limits(&self.limits, &self.cost)?,
            taken: self.taken.clone(),
            separation: self.separation,
        })
    }
}
