"""Layers of a GIS: their attributes, and what their lines measure."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from feeder_rbf._errors import InputError
from feeder_rbf._results import counted, warning
from feeder_rbf.tables import limits
from feeder_rbf.tables.frames import FrameGrid
from feeder_rbf.tables.grid import HEAD_ROWS, MEASURED_MILES, Grid

_METRES_A_MILE = 1609.344
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
# About ten metres and one metre, in degrees.
_TOLERANCE, _DECIMALS = 1e-4, 5


def layers_in(path: str, source: str) -> dict[str | None, Grid]:
    with _explained(source):
        names = pyogrio.list_layers(path)[:, 0].tolist()
    return {
        name: Layer(path, name, f"{source}, layer {name!r}" if len(names) > 1 else source)
        for name in names
    }


class Layer(Grid):
    """A layer of lines gains three columns: each line's miles, and its middle in degrees."""

    header_is_first = True

    def __init__(self, path: str, name: str, source: str) -> None:
        self.source, self._path, self._name = source, path, name

    @cached_property
    def head(self) -> list[list[str]]:  # type: ignore[override]
        return FrameGrid(self._read[0].iloc[:HEAD_ROWS], self.source).head

    def body(self, n_above: int, width: int) -> pd.DataFrame:
        return FrameGrid(self._read[0], self.source).body(n_above, width)

    def lines(self) -> pd.Series | None:
        return self._read[1]

    @cached_property
    def _read(self) -> tuple[pd.DataFrame, pd.Series | None]:
        with _explained(self.source):
            about = pyogrio.read_info(self._path, self._name)
            limits.refuse_past(limits.MAX_FEATURES, about["features"], "features", self.source)
            meta, _, wkb, values = pyogrio.raw.read(
                self._path, self._name, force_2d=True, datetime_as_string=True
            )
        table = pd.DataFrame(dict(zip(meta["fields"], values, strict=True)))
        # A line of one point is damage that real layers have.
        shapes = shapely.from_wkb([] if wkb is None else wkb, on_invalid="ignore")
        is_line = np.isin(shapely.get_type_id(shapes), _LINES) & ~shapely.is_empty(shapes)
        rows = pd.RangeIndex(1, max(len(table), len(shapes)) + 1)
        if not is_line.any():
            return table.set_axis(rows), None
        if not is_line.all():
            self.notes = [
                warning(
                    f"{self.source}: {counted((~is_line).sum(), 'feature')} with no line to"
                    f" measure, the first in row {rows[is_line.argmin()]}."
                )
            ]
        lines = self._in_degrees(np.where(is_line, shapes, None), meta["crs"])
        middles = shapely.centroid(lines)
        measured = {
            MEASURED_MILES: np.where(is_line, _miles(lines).round(9), np.nan),
            "geometry_latitude": shapely.get_y(middles).round(6),
            "geometry_longitude": shapely.get_x(middles).round(6),
        }
        return table.assign(**measured).set_axis(rows), pd.Series(lines, rows)

    def _in_degrees(self, lines: np.ndarray, stated: str | None) -> np.ndarray:
        crs = pyproj.CRS(stated) if stated else None
        # GeoPackage has two entries that stand for no projection.
        if crs is None or crs.geodetic_crs is None or crs.name.lower().startswith("undefined"):
            raise InputError(
                f"{self.source} states no projection, so its lines cannot be measured: give it one"
                " in your GIS, or put a shapefile's .prj file beside it."
            )
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        lines = shapely.transform(lines, lambda xy: np.column_stack(transformer.transform(*xy.T)))
        if not (np.abs(shapely.get_coordinates(lines)) <= (360, 90)).all():
            raise InputError(
                f"{self.source} has coordinates that its projection, {crs.name}, cannot have: give"
                " it the right one in your GIS."
            )
        return lines


def _miles(lines: np.ndarray) -> np.ndarray:
    """Measure on the ellipsoid, since a projection such as Web Mercator stretches lengths."""
    parts, owners = shapely.get_parts(lines, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    metres = pyproj.Geod(ellps="WGS84").line_lengths(*points.T) * (np.diff(part) == 0)
    return np.bincount(owners[part[1:]], metres, len(lines)) / _METRES_A_MILE


def outline(lines: pd.Series) -> dict[str, object]:
    """Join lines into one GeoJSON geometry, with no more detail than a map of feeders needs."""
    joined = shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines.to_numpy())))
    parts = shapely.get_parts(shapely.simplify(joined, _TOLERANCE))
    coordinates = [shapely.get_coordinates(it).round(_DECIMALS).tolist() for it in parts]
    return {"type": "MultiLineString", "coordinates": coordinates}


@contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        # GDAL remarks on what is dropped on purpose, such as a third coordinate.
        with warnings.catch_warnings(action="ignore"):
            yield
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        reason = str(error).partition("; It might help")[0].rstrip(".")
        raise InputError(f"{source} cannot be opened as a GIS layer ({reason}).") from None
