//! A search model as a Python object.

use std::cell::RefCell;
use std::sync::Mutex;
use std::time::Duration;

use locbb_core::placement::Placement;
use locbb_core::problem::Method;
use locbb_core::search::{Best, Ending, Limits, Model as _, Observer, Progress, search};
use numpy::prelude::*;
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::listed::{Catalogue, ChoiceSpec};
use crate::network::{Atlas, QuestionSpec};
use crate::specs::{ProblemSpec, invalid, level, matrix, rows};

#[pyclass(frozen, module = "locbb._core")]
pub struct Model(pub Placement);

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

/// Value, bound, nodes and seconds.
type Moment = (f64, f64, u64, f64);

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
        let placement = py.detach(|| problem.placement(method)).map_err(invalid)?;
        Ok(Self(Placement { visited: record.then(Mutex::default), ..placement }))
    }

    /// The model of facilities on the network of `atlas`.
    #[staticmethod]
    fn of_network(atlas: &Atlas, question: QuestionSpec) -> PyResult<Self> {
        Ok(Self(question.convert(atlas)?.placement(&atlas.0)))
    }

    /// The model of facilities at the sites of `catalogue`.
    #[staticmethod]
    fn of_listed(catalogue: &Catalogue, question: ChoiceSpec) -> PyResult<Self> {
        Ok(Self(question.convert(catalogue)?.placement(&catalogue.0)))
    }

    /// The model of linked facilities on the globe, each with its `own` points and weights.
    #[staticmethod]
    fn of_linked(
        own: Vec<(PyReadonlyArray2<f64>, PyReadonlyArray1<f64>)>,
        links: Vec<(usize, usize, f64)>,
        tilts: Vec<[f64; 3]>,
    ) -> PyResult<Self> {
        let own = own.iter().map(|(points, weights)| Ok((rows(points)?, rows(weights)?)));
        let own: Vec<_> = own.collect::<PyResult<_>>()?;
        Ok(Self(locbb_core::linked::placement(&own, links, tilts, level()?)))
    }

    fn search(&self, py: Python, options: Options) -> PyResult<Report> {
        let (model, keep_open) = (&self.0, options.keep_open);
        let width = 1 + model.p * model.space.root().len();
        let start = options.start.as_ref().map(|start| self.locations(start)).transpose()?;
        let roots = options.roots.as_ref().map(rows).transpose()?;
        let limits = Limits {
            time: Duration::try_from_secs_f64(options.seconds).unwrap_or(Duration::MAX),
            nodes: options.nodes,
            memory: options.memory,
            threads: options.threads,
        };
        let (mut best, callback) = (Best::new(options.rtol, options.atol), options.callback);
        let (report, watcher) = py.detach(|| {
            let watcher =
                Watcher { callback, history: RefCell::default(), error: RefCell::default() };
            start.inspect(|start| _ = model.consider(start, &mut best));
            let roots = match roots {
                None => Vec::from_iter(model.root(&mut best)),
                Some(roots) => roots
                    .chunks_exact(width)
                    .filter_map(|row| model.resume(&row[1..], row[0], &mut best))
                    .collect(),
            };
            (search(model, roots, best, &limits, &watcher), watcher)
        });
        if let Some(error) = watcher.error.into_inner() {
            return Err(error);
        }
        let open = report.open.iter().filter(|_| keep_open);
        let open =
            open.flat_map(|node| std::iter::once(node.bound).chain(node.cells.iter().copied()));
        let found = &report.best.locations;
        Ok(Report {
            ending: match report.ending {
                Ending::Exhausted => "exhausted",
                Ending::Stuck => "stuck",
                Ending::TimeLimit => "time_limit",
                Ending::NodeLimit => "node_limit",
                Ending::MemoryLimit => "memory_limit",
                Ending::Stopped => "stopped",
            },
            locations: matrix(py, found.clone(), model.space.dimension())?.unbind(),
            value: if found.is_empty() {
                f64::INFINITY
            } else {
                py.detach(|| model.bound.value(found))
            },
            bound: report.bound,
            closed_bound: report.closed_bound,
            open: matrix(py, open.collect(), width)?.unbind(),
            nodes: report.nodes,
            peak_queue: report.peak_queue,
            history: watcher.history.into_inner(),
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
        py.detach(|| {
            self.0.consider(locations, &mut best);
            self.0.polish(&mut best, None, &|| false);
        });
        Ok((matrix(py, best.locations, self.0.space.dimension())?, best.value))
    }

    /// Up to twice `count` feasible places for one facility.
    fn sample<'py>(&self, py: Python<'py>, count: usize) -> PyResult<Bound<'py, PyArray2<f64>>> {
        matrix(py, py.detach(|| self.0.sample(count)), self.0.space.dimension())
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
    fn locations<'a>(&self, array: &'a PyReadonlyArray2<f64>) -> PyResult<&'a [f64]> {
        let fits = array.shape() == [self.0.p, self.0.space.dimension()];
        if fits { rows(array) } else { Err(invalid("the locations have the wrong shape")) }
    }
}

/// Passes progress to Python, and Python's exceptions and Ctrl-C back.
struct Watcher {
    callback: Option<Py<PyAny>>,
    history: RefCell<Vec<Moment>>,
    error: RefCell<Option<PyErr>>,
}

impl Watcher {
    /// True if `question` says to stop, or raises.
    fn ask(&self, question: impl FnOnce(Python) -> PyResult<bool>) -> bool {
        let failed = self.error.borrow().is_some();
        failed
            || Python::attach(question).unwrap_or_else(|error| {
                self.error.replace(Some(error));
                true
            })
    }
}

impl Observer for Watcher {
    fn progress(&self, Progress { value, bound, nodes, elapsed }: Progress) -> bool {
        let moment = (value, bound, nodes, elapsed.as_secs_f64());
        self.history.borrow_mut().push(moment);
        self.callback
            .as_ref()
            .is_some_and(|callback| self.ask(|py| callback.call1(py, moment)?.is_truthy(py)))
    }

    fn interrupted(&self) -> bool {
        self.ask(|py| py.check_signals().map(|()| false))
    }
}
