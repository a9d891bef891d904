//! The plain descriptions that `locbb.solvers.exact.specs` writes, read by attribute.

use locbb_core::bounds::SpreadKind;
use locbb_core::bounds::formula::{Effect, Expressions, MOST_SUMS, Program, Step};
use locbb_core::problem::{Domain, Objective, Problem};
use locbb_core::simd::Level;
use locbb_core::sites::Metric;
use numpy::ndarray::Dimension;
use numpy::prelude::*;
use numpy::{PyArray1, PyArray2, PyReadonlyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub fn invalid(message: impl Into<String>) -> PyErr {
    PyValueError::new_err(message.into())
}

/// The entries of an array, row by row. `as_slice` alone would also take Fortran order.
pub fn rows<'a, D: Dimension>(array: &'a PyReadonlyArray<f64, D>) -> PyResult<&'a [f64]> {
    array
        .as_slice()
        .ok()
        .filter(|_| array.is_c_contiguous())
        .ok_or_else(|| invalid("an array is not aligned and in C order"))
}

/// The service limits of the points of `cost`, or none.
pub fn limits<'a>(
    limits: &'a Option<PyReadonlyArray1<f64>>,
    cost: &CostSpec,
) -> PyResult<&'a [f64]> {
    match limits {
        Some(limits) if limits.len() != cost.weights.len() => Err(invalid("one limit a point")),
        Some(limits) => rows(limits),
        None => Ok(&[]),
    }
}

pub fn matrix(py: Python, entries: Vec<f64>, columns: usize) -> PyResult<Bound<PyArray2<f64>>> {
    let shape = [entries.len() / columns, columns];
    PyArray1::from_vec(py, entries).reshape(shape)
}

/// The widest instruction set, or the one that `LOCBB_SIMD` names.
pub fn level() -> PyResult<Level> {
    let Ok(name) = std::env::var("LOCBB_SIMD") else { return Ok(Level::best()) };
    let levels = Level::available();
    levels.iter().copied().find(|level| level.name() == name).ok_or_else(|| {
        let names: Vec<_> = levels.iter().map(|level| level.name()).collect();
        invalid(format!("LOCBB_SIMD is {name:?}, but this processor has {}", names.join(", ")))
    })
}

#[derive(FromPyObject)]
pub enum StepSpec<'py> {
    Operation((String, Vec<usize>)),
    Column(PyReadonlyArray1<'py, f64>),
    Constant(f64),
}

fn program(steps: &[StepSpec], inputs: usize, points: usize) -> PyResult<Program> {
    let step = |step: &StepSpec| match step {
        StepSpec::Operation((name, operands)) => {
            Step::named(name, operands).ok_or_else(|| invalid(format!("unknown step {name}")))
        }
        StepSpec::Column(column) => Ok(Step::Column(rows(column)?.to_vec())),
        StepSpec::Constant(value) => Ok(Step::Constant(*value)),
    };
    Program::new(steps.iter().map(step).collect::<PyResult<_>>()?, inputs, points).map_err(invalid)
}

#[derive(FromPyObject)]
pub struct CostSpec<'py> {
    kind: String,
    pub weights: PyReadonlyArray1<'py, f64>,
    lambdas: Option<PyReadonlyArray1<'py, f64>>,
    effect: Option<Vec<StepSpec<'py>>>,
    terms: Vec<Vec<StepSpec<'py>>>,
    combine: Option<Vec<StepSpec<'py>>>,
    multiplied: bool,
}

impl CostSpec<'_> {
    pub fn convert(&self) -> PyResult<Objective> {
        let (n, sums) = (self.weights.len(), self.terms.len());
        let most_sums = if self.combine.is_some() { MOST_SUMS } else { 1 };
        Ok(match (self.kind.as_str(), &self.lambdas) {
            ("weber", _) => Objective::Weber,
            ("ordered", Some(lambdas)) if lambdas.len() == n => {
                Objective::Ordered(rows(lambdas)?.to_vec())
            }
            ("gini", _) => Objective::Spread(SpreadKind::Gini),
            ("variance", _) => Objective::Spread(SpreadKind::Variance),
            ("circle", _) => Objective::Spread(SpreadKind::MedianCircle),
            ("formula", _) if (1..=most_sums).contains(&sums) => Objective::Formula(Expressions {
                effect: self
                    .effect
                    .as_ref()
                    .map(|steps| program(steps, 1, n))
                    .transpose()?
                    .map(|program| Effect { program, multiplied: self.multiplied }),
                terms: self
                    .terms
                    .iter()
                    .map(|steps| program(steps, 1, n))
                    .collect::<PyResult<_>>()?,
                combine: self.combine.as_ref().map(|steps| program(steps, sums, 0)).transpose()?,
            }),
            (kind, _) => return Err(invalid(format!("malformed objective of kind {kind}"))),
        })
    }
}

#[derive(FromPyObject)]
enum DomainSpec<'py> {
    /// The lower and the upper corner.
    Box(PyReadonlyArray2<'py, f64>),
    Rings(Vec<PyReadonlyArray2<'py, f64>>),
}

#[derive(FromPyObject)]
pub struct ProblemSpec<'py> {
    points: PyReadonlyArray2<'py, f64>,
    cost: CostSpec<'py>,
    p: usize,
    /// The q of the norm, or `None` for the sphere.
    norm: Option<f64>,
    domain: DomainSpec<'py>,
    existing: Option<PyReadonlyArray1<'py, f64>>,
    protected: PyReadonlyArray2<'py, f64>,
    radii: PyReadonlyArray1<'py, f64>,
    separation: f64,
    limits: Option<PyReadonlyArray1<'py, f64>>,
    leeway: f64,
    origin: Vec<f64>,
}

impl ProblemSpec<'_> {
    pub fn convert(&self) -> PyResult<Problem<'_>> {
        let k = self.points.shape()[1];
        let domain = match &self.domain {
            DomainSpec::Box(corners) => {
                let (lower, upper) = rows(corners)?.split_at(k);
                Domain::Box { lower: lower.to_vec(), upper: upper.to_vec() }
            }
            DomainSpec::Rings(rings) => {
                let ring = |ring| Ok(rows(ring)?.as_chunks().0.to_vec());
                Domain::Rings(rings.iter().map(ring).collect::<PyResult<_>>()?)
            }
        };
        Ok(Problem {
            points: rows(&self.points)?,
            k,
            weights: rows(&self.cost.weights)?,
            objective: self.cost.convert()?,
            p: self.p,
            metric: self.norm.map_or(Metric::Sphere, Metric::Norm),
            domain,
            existing: self.existing.as_ref().map(rows).transpose()?,
            protected: (rows(&self.protected)?, rows(&self.radii)?),
            separation: self.separation,
            limits: limits(&self.limits, &self.cost)?,
            leeway: self.leeway,
            origin: self.origin.clone(),
            level: level()?,
        })
    }
}
