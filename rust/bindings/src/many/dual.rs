//! The rounded bound on one pool.

use locbb_many::dual;
use numpy::PyArray1;
use pyo3::prelude::*;

use super::{Meter, Numbers, Rules, Vector, counts, list};

#[pyclass(frozen, module = "locbb._core")]
pub struct Dual(pub(super) dual::Dual);

/// The fields of the core's `Summit`.
type Summit<'py> = (Vector<'py>, f64, f64, f64, Vector<'py>, Vector<'py>);

#[pymethods]
impl Dual {
    /// One climb from `prices` for each list of rules.
    fn climb<'py>(
        &self,
        each: Vec<Rules>,
        favours: Numbers,
        prices: Numbers<'py>,
        rounding: (f64, f64),
        steps: usize,
        meter: &Meter,
    ) -> PyResult<Vec<Summit<'py>>> {
        let (py, prices, each) =
            (prices.py(), list(&prices), Vec::from_iter(each.into_iter().map(counts)));
        let favours = list(&favours);
        let summits = meter.run(py, |work| {
            work.map(&each, 50 * steps * prices.len(), |counts| {
                self.0.climb((counts, &favours), &prices, rounding, steps, work)
            })
        })?;
        let vector = |numbers| PyArray1::from_vec(py, numbers);
        let plain = |top: dual::Summit| {
            (
                vector(top.prices),
                top.value,
                top.upper,
                top.residual,
                vector(top.shares),
                vector(top.levels),
            )
        };
        Ok(summits.into_iter().map(plain).collect())
    }

    /// Each column's profit and rent. The existing facilities with capacities come last.
    fn profits<'py>(
        &self,
        prices: Numbers<'py>,
        meter: &Meter,
    ) -> PyResult<(Vector<'py>, Vector<'py>)> {
        let (py, prices) = (prices.py(), list(&prices));
        let (profits, rents) = meter.run(py, |work| self.0.profits(&prices, work))?;
        Ok((PyArray1::from_vec(py, profits), PyArray1::from_vec(py, rents)))
    }

    /// The two sides of similar pairs among `columns`, and their distances.
    fn neighbours<'py>(
        &self,
        columns: Numbers<'py, i64>,
        prices: Numbers,
        meter: &Meter,
    ) -> PyResult<(Vector<'py, i64>, Vector<'py, i64>, Vector<'py>)> {
        let (py, prices) = (columns.py(), list(&prices));
        let columns = Vec::from_iter(list(&columns).into_iter().map(|j| j as usize));
        let pairs = meter.run(py, |work| self.0.neighbours(&columns, &prices, work))?;
        Ok((
            PyArray1::from_iter(py, pairs.iter().map(|pair| pair.0 as i64)),
            PyArray1::from_iter(py, pairs.iter().map(|pair| pair.1 as i64)),
            PyArray1::from_iter(py, pairs.iter().map(|pair| pair.2)),
        ))
    }
}
