//! A search model as a Python object.

use std::cell::RefCell;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use locbb_core::placement::Placement;
use locbb_core::problem::{Domain, Method, Objective, Problem};
use locbb_core::search::{Best, Ending, Limits, Model as _, Observer, Progress, search};
use locbb_core::sites::Metric;
use numpy::prelude::*;
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::interrupt::{Moment, interruptible, is_long, moment};
use crate::listed::{Catalogue, ChoiceSpec};
use crate::network::{Atlas, QuestionSpec};
use crate::specs::{ProblemSpec, invalid, level, matrix, rows};

/// A placement, and about how many distances the bound of one of its nodes takes.
#[pyclass(frozen, module = "locbb._core")]
pub struct Model(pub Arc<Placement>, usize);

#[derive(FromPyObject)]
struct Options<'py> {
    rtol: f64,
    atol: f64,
    seconds: f64,
    nodes: u64,
    memory: usize,
    threads: usize,
    /// Locations to start from.
    start: Option<PyReadonlyArray2<'py, f64>>,
    /// Nodes to search in place of the root, as in `Report.open`.
    roots: Option<PyReadonlyArray2<'py, f64>>,
    keep_open: bool,
    callback: Option<Py<PyAny>>,
}

#[pyclass(frozen, get_all, module = "locbb._core")]
pub struct Report {
    ending: &'static str,
    /// No rows if none were found.
    locations: Py<PyArray2<f64>>,
    value: f64,
    bound: f64,
    /// The least bound of the leaves that are not in `open`.
    closed_bound: f64,
    /// With `keep_open`, one row for each open node: its bound, then its cells.
    open: Py<PyArray2<f64>>,
    nodes: u64,
    peak_queue: usize,
    history: Vec<Moment>,
}

#[pymethods]
impl Model {
    /// The model of facilities among points with coordinates.
    #[staticmethod]
    #[pyo3(signature = (problem, method, record=false))]
    fn of_points(py: Python, problem: ProblemSpec, method: &str, record: bool) -> PyResult<Self> {
        let method = match method {
            "boxes" => Method::Boxes,
            "triangles" => Method::Triangles,
            "arcs" => Method::Arcs,
            _ => return Err(invalid(format!("unknown method {method}"))),
        };
        let problem = problem.convert()?;
        let (setup, step) = sizes(&problem, method);
        let placement = match is_long(setup) {
            false => py.detach(|| problem.placement(method)),
            true => interruptible(py, setup, None, builder(problem, method))?,
        };
        let visited = record.then(Mutex::default);
        Ok(Self(Arc::new(Placement { visited, ..placement.map_err(invalid)? }), step))
    }

    /// The model of facilities on the network of `atlas`.
    #[staticmethod]
    fn of_network(atlas: &Atlas, question: QuestionSpec) -> PyResult<Self> {
        let question = question.convert(atlas)?;
        let step = question.weights.len() * operations(&question.objective) * corners(question.p);
        Ok(Self(Arc::new(question.placement(&atlas.0)), step))
    }

    /// The model of facilities at the sites of `catalogue`.
    #[staticmethod]
    fn of_listed(catalogue: &Catalogue, question: ChoiceSpec) -> PyResult<Self> {
        let question = question.convert(catalogue)?;
        let step = question.weights.len() * operations(&question.objective) * question.p;
        Ok(Self(Arc::new(question.placement(&catalogue.0)), step))
    }

    /// The model of linked facilities on the globe, each with its `own` points and weights.
    #[staticmethod]
    fn of_linked(
        py: Python,
        own: Vec<(PyReadonlyArray2<f64>, PyReadonlyArray1<f64>)>,
        links: Vec<(usize, usize, f64)>,
        tilts: Vec<[f64; 3]>,
    ) -> PyResult<Self> {
        let copy = |array: &[f64]| array.to_vec();
        let own = own.iter().map(|(at, weights)| Ok((copy(rows(at)?), copy(rows(weights)?))));
        let (own, level): (Vec<_>, _) = (own.collect::<PyResult<_>>()?, level()?);
        let step = own.iter().map(|(_, weights)| weights.len()).sum();
        let placement = interruptible(py, step, None, move |_| {
            let own: Vec<_> = own.iter().map(|(at, weights)| (&at[..], &weights[..])).collect();
            locbb_core::linked::placement(&own, links, tilts, level)
        })?;
        Ok(Self(Arc::new(placement), step))
    }

    fn search(&self, py: Python, options: Options) -> PyResult<Report> {
        let (model, keep_open) = (self.0.clone(), options.keep_open);
        let width = 1 + model.p * model.space.root().len();
        let start = options.start.as_ref().map(|start| self.locations(start)).transpose()?;
        let roots = options.roots.as_ref().map(rows).transpose()?.map(<[f64]>::to_vec);
        let limits = Limits {
            time: Duration::try_from_secs_f64(options.seconds).unwrap_or(Duration::MAX),
            nodes: options.nodes,
            memory: options.memory,
            threads: options.threads,
        };
        let (mut best, callback) = (Best::new(options.rtol, options.atol), options.callback);
        // Roots are bounded again before the search first asks whether to stop.
        let step = self.1.saturating_mul(1 + roots.as_ref().map_or(0, Vec::len) / width / 64);
        let work = move |observer: &dyn Observer| {
            start.inspect(|start| _ = model.consider(start, &mut best));
            let roots = match roots {
                None => Vec::from_iter(model.root(&mut best)),
                Some(roots) => roots
                    .chunks_exact(width)
                    .filter_map(|row| model.resume(&row[1..], row[0], &mut best))
                    .collect(),
            };
            let recorder = Recorder { observer, history: RefCell::default() };
            let report = search(&*model, roots, best, &limits, &recorder);
            let found = &report.best.locations;
            let value = if found.is_empty() { f64::INFINITY } else { model.bound.value(found) };
            (report, value, recorder.history.into_inner())
        };
        let (report, value, history) = interruptible(py, step, callback.as_ref(), work)?;
        let open = report.open.iter().filter(|_| keep_open);
        let open =
            open.flat_map(|node| std::iter::once(node.bound).chain(node.cells.iter().copied()));
        Ok(Report {
            ending: match report.ending {
                Ending::Exhausted => "exhausted",
                Ending::Stuck => "stuck",
                Ending::TimeLimit => "time_limit",
                Ending::NodeLimit => "node_limit",
                Ending::MemoryLimit => "memory_limit",
                Ending::Stopped => "stopped",
            },
            locations: matrix(py, report.best.locations.clone(), self.0.space.dimension())?
                .unbind(),
            value,
            bound: report.bound,
            closed_bound: report.closed_bound,
            open: matrix(py, open.collect(), width)?.unbind(),
            nodes: report.nodes,
            peak_queue: report.peak_queue,
            history,
        })
    }

    /// Local steps from the feasible choice nearest to `start`. No rows if none is found.
    fn polish<'py>(
        &self,
        start: PyReadonlyArray2<'py, f64>,
        rtol: f64,
        atol: f64,
    ) -> PyResult<(Bound<'py, PyArray2<f64>>, f64)> {
        let (py, locations, mut best) =
            (start.py(), self.locations(&start)?, Best::new(rtol, atol));
        let model = self.0.clone();
        let best = interruptible(py, self.1, None, move |observer| {
            model.consider(&locations, &mut best);
            model.polish(&mut best, None, &|| observer.interrupted());
            best
        })?;
        Ok((matrix(py, best.locations, self.0.space.dimension())?, best.value))
    }

    /// Up to twice `count` feasible places for one facility.
    fn sample<'py>(&self, py: Python<'py>, count: usize) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let model = self.0.clone();
        let places = interruptible(py, 16 * count, None, move |_| model.sample(count))?;
        matrix(py, places, self.0.space.dimension())
    }

    /// The vertices of each cell that searches have made, if the model records them.
    fn visited<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyArray2<f64>>>> {
        let shapes = self.0.visited.as_ref().and_then(|shapes| Some(shapes.lock().ok()?.clone()));
        shapes
            .iter()
            .flatten()
            .map(|shape| matrix(py, shape.vertices.to_vec(), shape.anchor.len()))
            .collect()
    }
}

impl Model {
    fn locations(&self, array: &PyReadonlyArray2<f64>) -> PyResult<Vec<f64>> {
        let fits = array.shape() == [self.0.p, self.0.space.dimension()];
        if fits {
            Ok(rows(array)?.to_vec())
        } else {
            Err(invalid("the locations have the wrong shape"))
        }
    }
}

/// About how many distances it takes to build the model of `problem`, and to bound a node.
fn sizes(problem: &Problem, method: Method) -> (usize, usize) {
    let vertices = match &problem.domain {
        Domain::Rings(rings) => rings.iter().map(Vec::len).sum(),
        _ => 0,
    };
    let (points, limits) = (problem.weights.len(), vertices + problem.protected.1.len());
    let summarised = matches!(problem.objective, Objective::Weber)
        && matches!(problem.metric, Metric::EUCLIDEAN | Metric::Sphere)
        && (problem.k == 2 && problem.p <= 3);
    let each = operations(&problem.objective) * corners(problem.p * problem.k);
    let step = if summarised { points * problem.p.pow(2) / 4 } else { points * each };
    let setup = if method == Method::Boxes { (points + limits) / 4 } else { 8 * (points + limits) };
    (setup, step + limits)
}

/// The operations that `objective` spends on one distance.
fn operations(objective: &Objective) -> usize {
    let Objective::Formula(formula) = objective else { return 1 };
    let effect = formula.effect.iter().map(|effect| &effect.program);
    formula.terms.iter().chain(effect).map(|program| program.size()).sum()
}

/// The corners of a node with so many coordinates. Beyond a limit, cells count as balls.
fn corners(coordinates: usize) -> usize {
    1 << coordinates.min(10)
}

/// A function that builds the model of `problem` from copies of its arrays.
fn builder(
    problem: Problem,
    method: Method,
) -> impl FnOnce(&dyn Observer) -> Result<Placement, String> + Send + use<> {
    let Problem { k, objective, p, metric, domain, separation, leeway, origin, level, .. } =
        problem;
    let arrays = [problem.points, problem.weights, problem.protected.0, problem.protected.1];
    let [points, weights, protected, radii] = arrays.map(<[f64]>::to_vec);
    let (existing, limits) = (problem.existing.map(<[f64]>::to_vec), problem.limits.to_vec());
    move |_| {
        let problem = Problem {
            points: &points,
            k,
            weights: &weights,
            objective,
            p,
            metric,
            domain,
            existing: existing.as_deref(),
            protected: (&protected, &radii),
            separation,
            limits: &limits,
            leeway,
            origin,
            level,
        };
        problem.placement(method)
    }
}

/// Keeps the progress that it passes on.
struct Recorder<'a> {
    observer: &'a dyn Observer,
    history: RefCell<Vec<Moment>>,
}

impl Observer for Recorder<'_> {
    fn progress(&self, progress: Progress) -> bool {
        self.history.borrow_mut().push(moment(progress));
        self.observer.progress(progress)
    }

    fn interrupted(&self) -> bool {
        self.observer.interrupted()
    }
}
