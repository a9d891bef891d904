"""Points with attributes: the form in which results go to GIS tools and spreadsheets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from locbb.checks import Floats
from locbb.errors import InputError, require

Record = dict[str, Any]


@dataclass(frozen=True)
class Layer:
    """Points, each with a record of plain Python values for the same `fields`."""

    fields: tuple[str, ...]
    records: list[Record]
    points: Floats
    """`(n, k)`, where k is 0 if the places are not known."""
    crs: Any = None

    @classmethod
    def stack(cls, field: str, parts: Sequence[tuple[Any, Self]]) -> Self:
        """Several layers as one, with a new first `field` that tells them apart."""
        first = parts[0][1]
        records = [{field: label} | record for label, layer in parts for record in layer.records]
        points = [layer.points for _, layer in parts if layer.records] or [first.points]
        return cls((field, *first.fields), records, np.vstack(points), first.crs)

    def mapped(self) -> Self:
        """The layer itself, if it can go on a map."""
        if not self.points.shape[1]:
            raise InputError("the sites have no coordinates; give those as candidates to map them")
        return self

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": point},
                "properties": record,
            }
            for point, record in zip(self.points.tolist(), self.records, strict=True)
        ]
        return {"type": "FeatureCollection", "features": features}

    def to_geodataframe(self) -> Any:
        """The layer for GeoPandas, which holds no more than three coordinates."""
        geopandas = require("geopandas")
        columns = {field: [record[field] for record in self.records] for field in self.fields}
        columns |= {f"x{j + 1}": axis for j, axis in enumerate(self.points.T.tolist()) if j > 2}
        geometry = geopandas.points_from_xy(*self.points.T[:3])
        return geopandas.GeoDataFrame(columns, geometry=geometry, crs=self.crs)
