//! The search among many facilities as a Python object.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use fastrand::Rng;
use locbb_core::many::{self, Index, Meter};
use locbb_core::spaces::Coordinates;
use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::model::Model;
use crate::specs::{invalid, matrix, rows};

const POLL: Duration = Duration::from_millis(20);

type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Matrix<'py> = Bound<'py, PyArray2<f64>>;
type Places<'py> = PyReadonlyArray2<'py, f64>;

/// What one call may spend. Every method returns its result together with the work that it used.
#[derive(Clone, Copy, FromPyObject)]
struct Effort {
    work: u64,
    seconds: f64,
    enough: f64,
    seed: u64,
}

#[pyclass(frozen, module = "locbb._core")]
pub struct Scene {
    model: Py<Model>,
    index: Index,
    roam: bool,
}

const NO_SUM: &str = "the objective is not a sum over the nearest distances";

#[pymethods]
impl Scene {
    #[new]
    fn new(py: Python, model: Py<Model>, roam: bool) -> PyResult<Self> {
        let index = py.detach(|| Index::new(&model.get().0)).ok_or_else(|| invalid(NO_SUM))?;
        Ok(Self { model, index, roam })
    }

    fn candidates<'py>(&self, py: Python<'py>, effort: Effort, count: usize) -> Used<Matrix<'py>> {
        let (places, work) = self.run(py, effort, |scene, rng| scene.candidates(count, rng))?;
        Ok((self.matrix(py, &places)?, work))
    }

    fn delegates<'py>(
        &self,
        py: Python<'py>,
        effort: Effort,
        size: usize,
    ) -> Used<Bound<'py, PyArray1<u32>>> {
        let (rows, work) = self.run(py, effort, |scene, _| scene.delegates(size))?;
        Ok((PyArray1::from_vec(py, rows), work))
    }

    /// No rows if it finds no room.
    fn scatter<'py>(&self, effort: Effort, pool: Places<'py>) -> Used<Matrix<'py>> {
        let (py, pool) = (pool.py(), self.places(&pool)?);
        let (places, work) = self.run(py, effort, |scene, rng| scene.scatter(&pool, rng))?;
        Ok((self.matrix(py, &places.unwrap_or_default())?, work))
    }

    fn value(&self, effort: Effort, locations: Places) -> Used<f64> {
        let (py, locations) = (locations.py(), self.places(&locations)?);
        self.run(py, effort, |scene, _| scene.value(&locations))
    }

    fn descend<'py>(&self, effort: Effort, start: Places<'py>) -> Used<Matrix<'py>> {
        let (py, start) = (start.py(), self.places(&start)?);
        let (places, work) = self.run(py, effort, |scene, _| scene.descend(&start))?;
        Ok((self.matrix(py, &places)?, work))
    }

    fn evolve<'py>(
        &self,
        effort: Effort,
        founders: Vec<Places<'py>>,
        pool: Places<'py>,
        size: usize,
        patience: usize,
    ) -> Used<Vec<Matrix<'py>>> {
        let founders: Vec<_> = founders.iter().map(|f| self.places(f)).collect::<PyResult<_>>()?;
        let (py, pool, plan) = (pool.py(), self.places(&pool)?, (size.max(1), patience));
        let (members, work) =
            self.run(py, effort, |scene, rng| scene.evolve(&founders, &pool, plan, rng))?;
        Ok((members.iter().map(|member| self.matrix(py, member)).collect::<PyResult<_>>()?, work))
    }

    /// Each point's cost near by, at its first and its second facility, and far off.
    fn survey<'py>(&self, effort: Effort, locations: Places<'py>) -> Used<[Vector<'py>; 4]> {
        let (py, locations) = (locations.py(), self.places(&locations)?);
        let (costs, work) = self.run(py, effort, |scene, _| scene.survey(&locations))?;
        let costs = [costs.near, costs.first, costs.second, costs.far];
        Ok((costs.map(|costs| PyArray1::from_vec(py, costs)), work))
    }

    /// New prices, and places with their profits at those.
    fn tune<'py>(
        &self,
        effort: Effort,
        prices: PyReadonlyArray1<f64>,
        widths: PyReadonlyArray1<f64>,
        pool: Places<'py>,
    ) -> Used<(Vector<'py>, Matrix<'py>, Vector<'py>)> {
        let (py, pool) = (pool.py(), self.places(&pool)?);
        let (mut prices, widths) = (rows(&prices)?.to_vec(), rows(&widths)?);
        if [prices.len(), widths.len()] != [self.model.get().0.bound.count(); 2] {
            return Err(invalid("there must be one price and one width a point"));
        }
        let (found, work) =
            self.run(py, effort, |scene, _| scene.tune(&mut prices, widths, &pool))?;
        let (places, profits): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let [prices, profits] = [prices, profits].map(|numbers| PyArray1::from_vec(py, numbers));
        Ok(((prices, self.matrix(py, &places)?, profits), work))
    }

    fn find_cover(
        &self,
        py: Python,
        effort: Effort,
        sets: Vec<Vec<u32>>,
        count: usize,
    ) -> Used<Option<Vec<usize>>> {
        if sets.iter().flatten().any(|&point| point as usize >= count) {
            return Err(invalid("a point is out of range"));
        }
        self.run(py, effort, |scene, rng| scene.find_cover(&sets, count, rng))
    }

    /// Each cover's members, and its location if it has one.
    fn covers(&self, py: Python, effort: Effort, points: Vec<u32>, limit: f64) -> Used<Vec<Cover>> {
        if points.iter().any(|&row| row as usize >= self.model.get().0.bound.count()) {
            return Err(invalid("a row is out of range"));
        }
        let (covers, work) = self.run(py, effort, |scene, _| scene.covers(&points, limit))?;
        let plain =
            |cover: many::covers::Cover| (cover.members, cover.location.map(|x| x.to_vec()));
        Ok((covers.into_iter().map(plain).collect(), work))
    }
}

type Used<T> = PyResult<(T, u64)>;
type Cover = (Vec<u32>, Option<Vec<f64>>);

impl Scene {
    fn places(&self, array: &Places) -> PyResult<Vec<Coordinates>> {
        let k = self.model.get().0.space.dimension();
        Ok(rows(array)?.chunks_exact(k).map(Coordinates::from_slice).collect())
    }

    fn matrix<'py>(&self, py: Python<'py>, places: &[Coordinates]) -> PyResult<Matrix<'py>> {
        matrix(py, places.concat(), self.model.get().0.space.dimension())
    }

    /// Does `task` without the interpreter's lock, and watches the clock and Ctrl-C meanwhile.
    fn run<T: Send>(
        &self,
        py: Python,
        effort: Effort,
        task: impl FnOnce(&many::Scene, &mut Rng) -> T + Send,
    ) -> Used<T> {
        py.detach(|| {
            let (started, asked, error) = (Instant::now(), Cell::new(POLL), RefCell::new(None));
            let halt = || {
                let now = started.elapsed();
                if now >= asked.get() && error.borrow().is_none() {
                    asked.set(now + POLL);
                    error.replace(Python::attach(|py| py.check_signals()).err());
                }
                now.as_secs_f64() >= effort.seconds || error.borrow().is_some()
            };
            let meter = Meter::new(effort.work, &halt);
            let mut scene = many::Scene::new(&self.model.get().0, &self.index, meter)
                .ok_or_else(|| invalid(NO_SUM))?;
            (scene.roam, scene.enough) = (self.roam, effort.enough);
            let result = task(&scene, &mut Rng::with_seed(effort.seed));
            error.take().map_or(Ok((result, scene.meter.used())), Err)
        })
    }
}
