"""Layers of a GIS: their attributes, and what their lines measure."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import counted
from feeder_rbf._results import Note
from feeder_rbf.tables import limits
from feeder_rbf.tables.grid import HEAD_ROWS, MEASURED_MILES, FrameGrid, Grid

_METRES_A_MILE = 1609.344
_GAINED = (MEASURED_MILES, "geometry_latitude", "geometry_longitude")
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
        """A geodatabase has many layers, so only the one that is used is read and measured."""
        first = self._features(HEAD_ROWS)[0]
        if self._has_lines:
            first = first.assign(**dict.fromkeys(_GAINED, ""))
        return FrameGrid(first, self.source).head

    def body(self, n_above: int, width: int) -> pd.DataFrame:
        return FrameGrid(self._read[0], self.source).body(n_above, width)

    def lines(self) -> pd.Series | None:
        return self._read[1] if self._has_lines else None

    @cached_property
    def _about(self) -> dict:
        with _explained(self.source):
            return pyogrio.read_info(self._path, self._name)

    @cached_property
    def _has_lines(self) -> bool:
        kind = self._about["geometry_type"] or ""
        if kind.startswith(("Unknown", "GeometryCollection")):
            return bool(_are_lines(self._features(None)[1]).any())
        return "LineString" in kind

    def _features(self, most: int | None) -> tuple[pd.DataFrame, np.ndarray]:
        if most is None:
            limits.refuse_past(limits.MAX_FEATURES, self._about["features"], "rows", self.source)
        with _explained(self.source):
            meta, numbers, wkb, values = pyogrio.raw.read(
                self._path,
                self._name,
                max_features=most,
                return_fids=True,
                force_2d=True,
                datetime_as_string=True,
            )
        rows = pd.RangeIndex(1, len(numbers) + 1)
        # A line of one point is damage that real layers have.
        shapes = shapely.from_wkb([None] * len(rows) if wkb is None else wkb, on_invalid="ignore")
        return pd.DataFrame(dict(zip(meta["fields"], values, strict=True)), rows), shapes

    @cached_property
    def _read(self) -> tuple[pd.DataFrame, pd.Series | None]:
        table, shapes = self._features(None)
        if self._about["driver"] == "GeoJSON" and (file := Path(self._path)).is_file():
            # GDAL passes over a feature whose type is misspelt, and says nothing.
            n_written = len(re.findall(rb'"geometry"\s*:\s*\{', file.read_bytes()))
            if n_written > len(table):
                raise InputError(
                    f"{self.source} has {n_written:,} geometries, but only {len(table):,} are in"
                    ' an object of "type": "Feature".'
                )
        if not self._has_lines:
            return table, None
        is_line, rows = _are_lines(shapes), table.index
        if not is_line.all():
            self.notes = [
                Note.warning(
                    "features_without_line",
                    f"{self.source}: {counted((~is_line).sum(), 'feature')} with no line to"
                    f" measure, the first in row {rows[is_line.argmin()]}.",
                )
            ]
        shapes[~is_line] = None
        lines = self._in_degrees(shapes, self._about["crs"])
        middles = shapely.centroid(lines)
        miles = np.where(is_line, _miles(lines).round(9), np.nan)
        gained = [miles, shapely.get_y(middles).round(6), shapely.get_x(middles).round(6)]
        return table.assign(**dict(zip(_GAINED, gained, strict=True))), pd.Series(lines, rows)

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


def _are_lines(shapes: np.ndarray) -> np.ndarray:
    return np.isin(shapely.get_type_id(shapes), _LINES) & ~shapely.is_empty(shapes)


def _miles(lines: np.ndarray) -> np.ndarray:
    """Measure on the ellipsoid, since a projection such as Web Mercator stretches lengths."""
    parts, owners = shapely.get_parts(lines, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    metres = pyproj.Geod(ellps="WGS84").inv(*points[:-1].T, *points[1:].T)[2] * (np.diff(part) == 0)
    return np.bincount(owners[part[1:]], metres, len(lines)) / _METRES_A_MILE


def outline(lines: pd.Series) -> dict[str, object]:
    """Join lines into one GeoJSON geometry, with no more detail than a map of feeders needs."""
    joined = shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines.to_numpy())))
    parts = shapely.get_parts(shapely.simplify(joined, _TOLERANCE))
    coordinates = [shapely.get_coordinates(part).round(_DECIMALS).tolist() for part in parts]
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
