from collections.abc import Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from locbb.checks import Floats, Ints
from locbb.solvers.exact.listed import ChoiceSpec, ListSpec
from locbb.solvers.exact.network import NetworkSpec, QuestionSpec
from locbb.solvers.exact.specs import Options, ProblemSpec
from locbb.solvers.many.heuristics import Plan
from locbb.solvers.many.sources.service import Service

__all__ = [
    "Atlas",
    "Catalogue",
    "Dual",
    "Meter",
    "Model",
    "Report",
    "Source",
    "beyond",
    "choose",
    "cluster",
    "convex_hull",
    "cut_fields",
    "leaves",
    "read_plain",
    "search_cells",
    "simd",
    "version",
]

version: str

def simd() -> str: ...
def convex_hull(points: Floats) -> Floats: ...
def beyond(problem: ProblemSpec, distance: float) -> float: ...
def cut_fields(text: bytes, separator: int, cuts: Ints, lines: Ints) -> tuple[int, int]: ...
def read_plain(
    text: bytes,
    cuts: Ints,
    ends: Ints,
    values: Floats,
    marks: NDArray[np.uint8],
    twofold: NDArray[np.bool_],
) -> None: ...

@final
class Atlas:
    def __new__(cls, network: NetworkSpec, threads: int, seconds: float) -> Atlas: ...
    def table(self, nodes: Ints) -> tuple[Floats, float]: ...

@final
class Catalogue:
    def __new__(cls, list: ListSpec) -> Catalogue: ...

@final
class Model:
    @staticmethod
    def of_points(problem: ProblemSpec, method: str, record: bool = False) -> Model: ...
    @staticmethod
    def of_network(atlas: Atlas, question: QuestionSpec) -> Model: ...
    @staticmethod
    def of_listed(catalogue: Catalogue, question: ChoiceSpec) -> Model: ...
    @staticmethod
    def of_linked(
        own: list[tuple[Floats, Floats]],
        links: list[tuple[int, int, float]],
        tilts: list[list[float]],
    ) -> Model: ...
    def search(self, options: Options) -> Report: ...
    def polish(self, start: Floats, rtol: float, atol: float) -> tuple[Floats, float]: ...
    def sample(self, count: int) -> Floats: ...
    def visited(self) -> list[Floats]: ...

@final
class Report:
    @property
    def ending(self) -> str: ...
    @property
    def locations(self) -> Floats: ...
    @property
    def value(self) -> float: ...
    @property
    def bound(self) -> float: ...
    @property
    def closed_bound(self) -> float: ...
    @property
    def open(self) -> Floats: ...
    @property
    def nodes(self) -> int: ...
    @property
    def peak_queue(self) -> int: ...
    @property
    def history(self) -> list[tuple[float, float, int, float]]: ...

_Rules: TypeAlias = Sequence[tuple[int, int, int]]
_Covers: TypeAlias = tuple[NDArray[np.uint32], Ints, Floats, NDArray[np.bool_]]

def choose(
    rules: _Rules, ids: Ints, profits: Floats, room: int
) -> tuple[float, Ints, Floats] | None: ...
def cluster(features: Floats) -> Ints: ...
def leaves(model: Model, places: Floats) -> Ints: ...
def search_cells(
    model: Model,
    sets: Ints,
    cutoffs: Floats,
    boxes: bool,
    tolerance: float,
    nodes: int,
    meter: Meter,
) -> tuple[Floats, Floats, Ints, list[int], bool]: ...

@final
class Meter:
    def __new__(cls, seconds: float, threads: int) -> Meter: ...
    def part(self, threads: int | None = None) -> Meter: ...
    @property
    def seconds(self) -> float: ...
    @property
    def work(self) -> int: ...
    @property
    def halted(self) -> bool: ...
    def add(self, work: int) -> None: ...
    def halt(self) -> None: ...

@final
class Dual:
    def climb(
        self,
        each: Sequence[_Rules],
        favours: Floats,
        prices: Floats,
        rounding: tuple[float, float],
        steps: int,
        meter: Meter,
    ) -> list[tuple[Floats, float, float, float, Floats, Floats]]: ...
    def profits(self, prices: Floats, meter: Meter) -> tuple[Floats, Floats]: ...
    def neighbours(
        self, columns: Ints, prices: Floats, meter: Meter
    ) -> tuple[Ints, Ints, Floats]: ...

@final
class Source:
    @staticmethod
    def of_matrix(costs: Floats, service: Service, clashes: NDArray[np.bool_]) -> Source: ...
    @staticmethod
    def of_sets(
        members: NDArray[np.uint32], ends: Ints, floor: Floats, service: Service
    ) -> Source: ...
    @staticmethod
    def of_model(
        model: Model,
        service: Service,
        sites: tuple[Floats, float | None, float] | None,
        rising: bool,
    ) -> Source: ...
    @property
    def width(self) -> int: ...
    def prices(self, choice: Floats, meter: Meter) -> Floats: ...
    def site(
        self, starts: list[Floats], pool: Floats, plan: Plan, cutoff: float, meter: Meter
    ) -> list[tuple[Floats, float, Floats, tuple[Floats, Ints, Ints]]]: ...
    def ascend_whole(
        self, core: tuple[Floats, Any, Ints, Floats, float], goal: float, steps: int, meter: Meter
    ) -> tuple[float, list[list[float]], tuple[Floats, Any, Ints, Floats, float]]: ...
    def cheapest(self, choice: Floats, meter: Meter) -> Floats: ...
    def scatter(
        self, p: int, wished: Floats, pool: Floats, floor: Floats, seed: int, meter: Meter
    ) -> Floats: ...
    def evolve(
        self, founders: list[Floats], pool: Floats, ceilings: Floats, plan: Plan, meter: Meter
    ) -> list[tuple[Floats, float]]: ...
    def dual(
        self,
        pool: tuple[Floats, Ints],
        side: tuple[Floats, Floats],
        limits: Floats,
        scales: Floats,
        meter: Meter,
    ) -> Dual: ...
    def scan(self, pool: Floats, prices: Floats, meter: Meter) -> Floats: ...
    def climb(self, starts: Floats, prices: Floats, enough: float, meter: Meter) -> Floats: ...
    def sample(self, count: int, seed: int, meter: Meter) -> Floats: ...
    def delegates(self, size: int) -> NDArray[np.uint32]: ...
    def covers(self, rows: Any, radii: Floats, budget: int, meter: Meter) -> _Covers: ...
    def covers_of(
        self, pool: Floats, rows: Any, limit: float, meter: Meter
    ) -> tuple[_Covers, float]: ...
    def find_cover(self, p: int, budget: int, seed: int, meter: Meter) -> list[int] | None: ...
