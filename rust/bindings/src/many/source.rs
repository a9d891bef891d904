//! A source of columns, with the heuristics and the pricing that work on it.

use fastrand::Rng;
use locbb_core::sites::{Metric, Points};
use locbb_many::dual::{self, Rows};
use locbb_many::facilities::Facilities;
use locbb_many::heuristics::{self, Plan, Search};
use locbb_many::meter::Meter as Work;
use locbb_many::sources::{self, Ceilings, Geometry, Index, List, Place, Sets};
use locbb_many::{capacities, pricing};
use numpy::prelude::*;
use numpy::{PyArray1, PyArray2};
use pyo3::prelude::*;

use super::meter::finished;
use super::{Dual, Matrix, Meter, Numbers, Places, Vector, list, places};
use crate::model::Model;
use crate::specs::{invalid, level, matrix, rows};

enum Kind {
    Matrix(Py<PyArray2<f64>>, Vec<bool>),
    Geometry(Py<Model>, Box<Index>),
    Sets(Sets),
}

#[pyclass(frozen, module = "locbb._core")]
pub struct Source {
    kind: Kind,
    fallback: Vec<f64>,
    range: Vec<f64>,
    facilities: Facilities,
    #[pyo3(get)]
    width: usize,
}

#[derive(FromPyObject)]
struct ServiceSpec<'py> {
    fallback: Numbers<'py>,
    range: Numbers<'py>,
    counts: [usize; 2],
    opening: Numbers<'py>,
    capacity: Numbers<'py>,
    loads: Numbers<'py>,
    split: bool,
    existing: Vec<(Numbers<'py>, f64)>,
}

impl ServiceSpec<'_> {
    fn source(&self, kind: Kind, width: usize) -> Source {
        let facilities = Facilities {
            counts: self.counts,
            opening: list(&self.opening),
            capacity: list(&self.capacity),
            loads: list(&self.loads),
            split: self.split,
            existing: self.existing.iter().map(|(costs, most)| (list(costs), *most)).collect(),
        };
        Source { kind, fallback: list(&self.fallback), range: list(&self.range), facilities, width }
    }
}

/// Places, their value, each point's three least costs with rents, and each share with its point
/// and its depot.
type Siting<'py> =
    (Matrix<'py>, f64, Matrix<'py>, (Vector<'py>, Vector<'py, i64>, Vector<'py, i64>));

#[derive(FromPyObject)]
struct PlanSpec {
    size: usize,
    patience: usize,
    budget: u64,
    enough: f64,
    seed: u64,
}

const NO_SUM: &str = "the objective is not a sum over the nearest distances";

/// The points of all covers, where each cover's end among them, and its place and whether it is sure.
type Covers<'py> = (Vector<'py, u32>, Vector<'py, i64>, Matrix<'py>, Vector<'py, bool>);

/// Sites, the points that each may serve as in [`Covers`], prices, and the stride of their steps.
type Core<'py> = (Matrix<'py>, Vector<'py, u32>, Vector<'py, i64>, Vector<'py>, f64);

fn parted(members: &Numbers<u32>, ends: &Numbers<i64>) -> Vec<Vec<u32>> {
    let (all, ends) = (list(members), list(ends));
    let starts = std::iter::once(&0).chain(&ends);
    starts.zip(&ends).map(|(&from, &to)| all[from as _..to as _].to_vec()).collect()
}

#[pymethods]
impl Source {
    /// `costs` has a row for each site, and must not change. `clashes` is a flat square, or empty.
    #[staticmethod]
    fn of_matrix(
        costs: Bound<PyArray2<f64>>,
        service: ServiceSpec,
        clashes: Numbers<bool>,
    ) -> Self {
        service.source(Kind::Matrix(costs.unbind(), list(&clashes)), 1)
    }

    /// Sets as in [`Covers`], and what each point pays if it is covered.
    #[staticmethod]
    fn of_sets(
        members: Numbers<u32>,
        ends: Numbers<i64>,
        floor: Numbers,
        service: ServiceSpec,
    ) -> Self {
        let (members, floor, fallback) =
            (parted(&members, &ends), list(&floor), list(&service.fallback));
        service.source(Kind::Sets(Sets { members, floor, fallback }), 1)
    }

    /// The space of `model`, or only `sites` of it: their coordinates, norm and blur.
    #[staticmethod]
    fn of_model(
        model: Bound<Model>,
        service: ServiceSpec,
        sites: Option<(Places, Option<f64>, f64)>,
        rising: bool,
    ) -> PyResult<Self> {
        let placement = &model.get().0;
        let width = if sites.is_some() { 1 } else { placement.space.dimension() };
        let listed = |(sites, norm, blur): (Places, Option<f64>, f64)| {
            let metric = norm.map_or(Metric::Sphere, Metric::Norm);
            let sites = Points::new(rows(&sites)?, sites.shape()[1], metric, level()?);
            PyResult::Ok(List { sites, blur })
        };
        let sites = sites.map(listed).transpose()?;
        let index = model.py().detach(|| Index::new(placement, sites, rising));
        let kind = Kind::Geometry(model.unbind(), Box::new(index.ok_or_else(|| invalid(NO_SUM))?));
        Ok(service.source(kind, width))
    }

    /// Each point's three least costs, one row a point.
    fn cheapest<'py>(&self, choice: Places<'py>, meter: &Meter) -> PyResult<Matrix<'py>> {
        let (py, choice) = (choice.py(), places(&choice));
        let least =
            self.run(py, meter, |source, work| heuristics::cheapest(source, &choice, work))?;
        matrix(py, least.into_flattened(), 3)
    }

    /// What each point pays under `choice`, the rent of its load included.
    fn prices<'py>(&self, choice: Places<'py>, meter: &Meter) -> PyResult<Vector<'py>> {
        let (py, choice, facilities) = (choice.py(), places(&choice), &self.facilities);
        let least = self.run(py, meter, |source, meter| {
            let ceilings = Ceilings::new(source, source.fallback(), meter);
            let search = Search { source, facilities, ceilings, enough: 0.0, meter };
            let rented = facilities.limited().then(|| search.allocated(&choice)).flatten();
            let plain = || heuristics::cheapest(source, &choice, meter);
            rented.map_or_else(plain, |siting| siting.cheapest(&facilities.loads))
        })?;
        Ok(PyArray1::from_iter(py, least.iter().map(|least| least[0])))
    }

    /// No rows if it finds no room.
    fn scatter<'py>(
        &self,
        p: usize,
        wished: Places<'py>,
        pool: Places<'py>,
        floor: Numbers,
        seed: u64,
        meter: &Meter,
    ) -> PyResult<Matrix<'py>> {
        let (py, wished, pool, floor) = (pool.py(), places(&wished), places(&pool), list(&floor));
        let found = self.run(py, meter, |source, work| {
            heuristics::scatter(
                source,
                (p, &wished, &pool),
                &floor,
                &mut Rng::with_seed(seed),
                work,
            )
        })?;
        self.matrix(py, &found.unwrap_or_default())
    }

    fn evolve<'py>(
        &self,
        founders: Vec<Places<'py>>,
        pool: Places<'py>,
        ceilings: Numbers,
        plan: PlanSpec,
        meter: &Meter,
    ) -> PyResult<Vec<(Matrix<'py>, f64)>> {
        let (py, pool, ceilings) = (pool.py(), places(&pool), list(&ceilings));
        let PlanSpec { size, patience, budget, enough, seed } = plan;
        let founders: Vec<_> = founders.iter().map(places).collect();
        let members = self.run(py, meter, |source, meter| {
            let (facilities, ceilings) =
                (&self.facilities, Ceilings::new(source, &ceilings, meter));
            let search = Search { source, facilities, ceilings, enough, meter };
            search.evolve(
                &founders,
                &pool,
                Plan { size, patience, budget },
                &mut Rng::with_seed(seed),
            )
        })?;
        members.iter().map(|(member, value)| Ok((self.matrix(py, member)?, *value))).collect()
    }

    /// With capacities: a good choice near each of `starts`, where one is found that may beat
    /// `cutoff`. Each search may take the plan's budget.
    fn site<'py>(
        &self,
        starts: Vec<Places<'py>>,
        pool: Places<'py>,
        plan: PlanSpec,
        cutoff: f64,
        meter: &Meter,
    ) -> PyResult<Vec<Siting<'py>>> {
        let (py, pool, facilities) = (pool.py(), places(&pool), &self.facilities);
        let starts: Vec<_> = starts.iter().map(places).collect();
        let found = self.run(py, meter, |source, meter| {
            let site = |start: &Vec<Place>, meter: &Work| {
                let ceilings = Ceilings::new(source, source.fallback(), meter);
                let search = Search { source, facilities, ceilings, enough: plan.enough, meter };
                search.site(start, &pool, plan.budget, cutoff)
            };
            meter.map(&starts, 1_000_000, |start| meter.apart(|own| site(start, own)))
        })?;
        let plain = |siting: capacities::Siting| {
            let each = || {
                (0..)
                    .zip(&siting.allocation)
                    .flat_map(|(j, own)| own.iter().map(move |x| (x.1, x.0, j)))
            };
            let shares = (
                PyArray1::from_iter(py, each().map(|x| x.0)),
                PyArray1::from_iter(py, each().map(|x| i64::from(x.1))),
                PyArray1::from_iter(py, each().map(|x| x.2)),
            );
            let costs = matrix(py, siting.cheapest(&facilities.loads).into_flattened(), 3)?;
            Ok((self.matrix(py, &siting.places)?, siting.value, costs, shares))
        };
        found.into_iter().flatten().map(plain).collect()
    }

    /// Without shares: a bound for the choices below `goal`, the sites that each step favoured, and
    /// what is left of the `core`.
    fn ascend_whole<'py>(
        &self,
        core: (Places<'py>, Numbers<u32>, Numbers<i64>, Numbers, f64),
        goal: f64,
        steps: usize,
        meter: &Meter,
    ) -> PyResult<(f64, Vec<Vec<f64>>, Core<'py>)> {
        let (py, facilities, fallback) = (core.0.py(), &self.facilities, &self.fallback[..]);
        let (sites, members) = (places(&core.0), parted(&core.1, &core.2));
        let (prices, stride) = (list(&core.3), core.4);
        let found = self.run(py, meter, |source, meter| {
            let column = |(place, rows): (Place, Vec<u32>)| sources::Column {
                costs: source.costs(&place, Some(&rows), meter),
                place,
                rows,
            };
            let mut columns: Vec<_> = sites.into_iter().zip(members).map(column).collect();
            columns.extend(facilities.existing_columns(&Ceilings::new(source, fallback, meter)));
            let mut whole = capacities::Whole { facilities, fallback, columns, prices, stride };
            Some((whole.ascend(goal, steps, meter)?, whole))
        })?;
        let ((bound, favoured), mut whole) = finished(found)?;
        whole.columns.truncate(whole.columns.len() - facilities.existing.len());
        let cover = |column: sources::Column| sources::Cover {
            members: column.rows,
            place: column.place,
            sure: true,
        };
        let (members, ends, sites, _) =
            self.flat(py, &Vec::from_iter(whole.columns.into_iter().map(cover)))?;
        Ok((
            bound,
            favoured,
            (sites, members, ends, PyArray1::from_vec(py, whole.prices), whole.stride),
        ))
    }

    /// The rounded bound on `pool`. `side` has the side rows' coefficients, one column a place,
    /// and their limits.
    fn dual(
        &self,
        pool: (Places, Numbers<i64>),
        side: (Places, Numbers),
        limits: Numbers,
        scales: Numbers,
        meter: &Meter,
    ) -> PyResult<Dual> {
        let (py, coefficients) = (limits.py(), side.0.as_array());
        let entries = coefficients.indexed_iter().filter(|(_, a)| **a != 0.0);
        let entries = entries.map(|((row, column), &a)| (row, column, a)).collect();
        let rows = Rows { limits: list(&side.1), entries };
        let (pool, limits, scales) =
            ((places(&pool.0), list(&pool.1), rows), list(&limits), list(&scales));
        let dual = self.run(py, meter, |source, work| {
            dual::Dual::new((source, &self.facilities), pool, limits, scales, work)
        })?;
        finished(dual).map(Dual)
    }

    /// For each place, its profit before its opening, how many points would use it, and its rent.
    fn scan<'py>(
        &self,
        pool: Places<'py>,
        prices: Numbers,
        meter: &Meter,
    ) -> PyResult<Matrix<'py>> {
        let (py, pool, prices) = (pool.py(), places(&pool), list(&prices));
        let found = self.run(py, meter, |source, work| {
            pricing::scan((source, &self.facilities), &pool, &prices, work)
        })?;
        matrix(py, finished(found)?.into_flattened(), 3)
    }

    fn climb<'py>(
        &self,
        starts: Places<'py>,
        prices: Numbers,
        enough: f64,
        meter: &Meter,
    ) -> PyResult<Matrix<'py>> {
        let (py, starts, prices) = (starts.py(), places(&starts), list(&prices));
        let found = self.run(py, meter, |source, work| {
            pricing::climb((source, &self.facilities), &starts, &prices, enough, work)
        })?;
        self.matrix(py, &found)
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        seed: u64,
        meter: &Meter,
    ) -> PyResult<Matrix<'py>> {
        let geometry = self.geometry()?;
        self.matrix(
            py,
            &meter.run(py, |work| geometry.sample(count, &mut Rng::with_seed(seed), work))?,
        )
    }

    fn delegates<'py>(&self, py: Python<'py>, size: usize) -> PyResult<Vector<'py, u32>> {
        let geometry = self.geometry()?;
        Ok(PyArray1::from_vec(py, py.detach(|| geometry.delegates(size))))
    }

    /// The covers of `rows` within their `radii`, anywhere.
    fn covers<'py>(
        &self,
        rows: Numbers<'py, u32>,
        radii: Numbers,
        budget: u64,
        meter: &Meter,
    ) -> PyResult<Covers<'py>> {
        let (py, rows, radii, geometry) = (rows.py(), list(&rows), list(&radii), self.geometry()?);
        let covers = meter.run(py, |work| geometry.covers((&rows, &radii), budget, work))?;
        self.flat(py, &finished(covers)?)
    }

    /// The same for the places of `pool` and a `limit` on cost, and the least cost above `limit`.
    fn covers_of<'py>(
        &self,
        pool: Places<'py>,
        rows: Numbers<u32>,
        limit: f64,
        meter: &Meter,
    ) -> PyResult<(Covers<'py>, f64)> {
        let (py, pool, rows) = (pool.py(), places(&pool), list(&rows));
        let found = self.run(py, meter, |source, work| {
            sources::covers_of(source, &pool, (&rows, limit), work)
        })?;
        let (covers, next) = finished(found)?;
        Ok((self.flat(py, &covers)?, next))
    }

    /// At most `p` of these sets that cover all points, if a local search finds some.
    fn find_cover(
        &self,
        py: Python,
        p: usize,
        budget: u64,
        seed: u64,
        meter: &Meter,
    ) -> PyResult<Option<Vec<usize>>> {
        let Kind::Sets(sets) = &self.kind else { return Err(invalid("it has no sets")) };
        meter.run(py, |work| {
            heuristics::find_cover(sets, p, budget, &mut Rng::with_seed(seed), work)
        })
    }
}

impl Source {
    fn flat<'py>(&self, py: Python<'py>, covers: &[sources::Cover]) -> PyResult<Covers<'py>> {
        let ends = covers.iter().scan(0, |end, cover| {
            *end += cover.members.len() as i64;
            Some(*end)
        });
        Ok((
            PyArray1::from_iter(py, covers.iter().flat_map(|cover| &cover.members).copied()),
            PyArray1::from_iter(py, ends),
            self.matrix(py, &Vec::from_iter(covers.iter().map(|cover| cover.place.clone())))?,
            PyArray1::from_iter(py, covers.iter().map(|cover| cover.sure)),
        ))
    }

    fn matrix<'py>(&self, py: Python<'py>, places: &[Place]) -> PyResult<Matrix<'py>> {
        matrix(py, places.concat(), self.width)
    }

    fn geometry(&self) -> PyResult<Geometry<'_>> {
        let Kind::Geometry(model, index) = &self.kind else {
            return Err(invalid("it has no geometry"));
        };
        Geometry::new(&model.get().0, index, &self.fallback, &self.range)
            .ok_or_else(|| invalid(NO_SUM))
    }

    fn run<T: Send>(
        &self,
        py: Python,
        meter: &Meter,
        task: impl FnOnce(&dyn sources::Source, &Work) -> T + Send,
    ) -> PyResult<T> {
        match &self.kind {
            Kind::Sets(sets) => meter.run(py, |work| task(sets, work)),
            Kind::Geometry(..) => {
                let geometry = self.geometry()?;
                meter.run(py, |work| task(&geometry, work))
            }
            Kind::Matrix(costs, clashes) => {
                let costs = costs.bind(py).readonly();
                let source =
                    sources::Matrix { costs: rows(&costs)?, fallback: &self.fallback, clashes };
                meter.run(py, |work| task(&source, work))
            }
        }
    }
}
