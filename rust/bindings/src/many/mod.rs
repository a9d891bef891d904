//! The hot loops of branch and price, as Python objects.

mod dual;
mod meter;
mod source;

use locbb_many::counts::{Counts, Rule};
use locbb_many::sources::Place;
use locbb_many::{pricing, tree};
use numpy::prelude::*;
use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

pub use dual::Dual;
pub use meter::Meter;
pub use source::Source;

use crate::model::Model;
use crate::specs::{matrix, rows};

type Vector<'py, T = f64> = Bound<'py, PyArray1<T>>;
type Matrix<'py> = Bound<'py, PyArray2<f64>>;
type Numbers<'py, T = f64> = PyReadonlyArray1<'py, T>;
type Places<'py> = PyReadonlyArray2<'py, f64>;

/// A set of the tree, and the least and the most facilities in it.
type Rules = Vec<(i64, usize, usize)>;

fn counts(rules: Rules) -> Counts {
    Counts::new(rules.into_iter().map(|(set, least, most)| Rule { set, least, most }).collect())
}

fn places(array: &Places) -> Vec<Place> {
    array.as_array().rows().into_iter().map(|row| row.iter().copied().collect()).collect()
}

fn list<T: numpy::Element + Clone>(array: &Numbers<T>) -> Vec<T> {
    array.as_array().to_vec()
}

/// The greatest total profit, the facilities in each parcel, and each parcel's threshold.
#[pyfunction]
pub fn choose<'py>(
    rules: Rules,
    ids: Numbers<'py, i64>,
    profits: Numbers<'py>,
    room: usize,
) -> Option<(f64, Vector<'py, i64>, Vector<'py>)> {
    let (py, choice) = (ids.py(), counts(rules).choose(&list(&ids), &list(&profits), room)?);
    let taken = PyArray1::from_iter(py, choice.taken.iter().map(|&count| count as i64));
    Some((choice.total, taken, PyArray1::from_vec(py, choice.thresholds)))
}

/// A leaf of the tree for each row of `features`.
#[pyfunction]
pub fn cluster<'py>(features: Places<'py>) -> PyResult<Vector<'py, i64>> {
    Ok(PyArray1::from_vec(features.py(), tree::cluster(rows(&features)?, features.shape()[1])))
}

/// The leaf of the model's tree of cells that holds each of `places`.
#[pyfunction]
pub fn leaves<'py>(model: &Model, places: Places<'py>) -> Vector<'py, i64> {
    let leaf = |place: &Place| tree::leaf(&*model.0.space, tree::ROOT, place);
    PyArray1::from_iter(places.py(), self::places(&places).iter().map(leaf))
}

/// Each cell's bound, the places found with their leaves, the most nodes in a cell and the nodes in
/// all, and whether any search is stuck.
type Findings<'py> = (Vector<'py>, Matrix<'py>, Vector<'py, i64>, [u64; 2], bool);

#[pyfunction]
pub fn search_cells<'py>(
    model: &Model,
    sets: Numbers<'py, i64>,
    cutoffs: Numbers<'py>,
    boxes: bool,
    tolerance: f64,
    nodes: u64,
    meter: &Meter,
) -> PyResult<Findings<'py>> {
    let (py, precision) = (sets.py(), pricing::Precision { tolerance, nodes });
    let tasks: Vec<_> = list(&sets).into_iter().zip(list(&cutoffs)).collect();
    let found = meter::finished(meter.run(py, |meter| {
        meter.map_all(&tasks, 200_000, |&task| {
            pricing::search(&model.0, task, boxes, precision, meter)
        })
    })?)?;
    let counts = || found.iter().map(|finding| finding.nodes);
    let places = || found.iter().flat_map(|finding| &finding.place);
    Ok((
        PyArray1::from_iter(py, found.iter().map(|finding| finding.bound)),
        matrix(
            py,
            places().flat_map(|place| place.0.clone()).collect(),
            model.0.space.dimension(),
        )?,
        PyArray1::from_iter(py, places().map(|place| place.1)),
        [counts().max().unwrap_or(0), counts().sum()],
        found.iter().any(|finding| finding.stuck),
    ))
}
