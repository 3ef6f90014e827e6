"""Layers of a GIS: their attributes, and what their lines measure."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import ProjError

from feeder_rbf._doubts import Doubt, gate
from feeder_rbf._errors import InputError
from feeder_rbf._files import decode_text
from feeder_rbf._formatting import counted
from feeder_rbf._results import Note
from feeder_rbf.tables import limits
from feeder_rbf.tables.grid import HEAD_ROWS, MEASURED_MILES, FrameGrid, Grid

_METRES_A_MILE = 1609.344
_GAINED = (MEASURED_MILES, "geometry_latitude", "geometry_longitude")
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION
# About ten metres and one metre, in degrees.
_TOLERANCE, _DECIMALS = 1e-4, 5
# No feeder has a straight span of the first many miles, unless the whole layer is drawn coarsely.
_FAR_MILES, _FAR_IN_ANY_LAYER, _FAR_TIMES_USUAL = 20, 200, 20


def layers_in(places: list[str], source: str, encoding: str | None) -> dict[str | None, Grid]:
    """Name each layer of a file, or of an archive's files. A name that repeats gains its file's."""
    with _explained(source):
        found = [(place, name) for place in places for name in pyogrio.list_layers(place)[:, 0]]
    n_named = Counter(name.casefold() for _, name in found)
    layers: dict[str | None, Grid] = {}
    for place, name in found:
        key = name if n_named[name.casefold()] == 1 else f"{place.rpartition('}/')[2]}/{name}"
        label = f"{source}, layer {key!r}" if len(found) > 1 else source
        layers[key] = Layer(place, name, label, encoding)
    return layers


class Layer(Grid):
    """A layer of lines gains three columns: each line's miles, and its middle in degrees."""

    header_is_first = True

    def __init__(self, path: str, name: str, source: str, encoding: str | None) -> None:
        self.source, self._path, self._name, self._encoding = source, path, name, encoding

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
    def _code_page(self) -> str | None:
        """A shapefile that states none, or whose user does, is decoded as a text file is."""
        if self._about["driver"] != "ESRI Shapefile":
            return None
        if not self._encoding and self._about["encoding"] == "UTF-8":
            return None
        meta, _, _, values = pyogrio.raw.read(
            self._path, self._name, encoding="latin1", read_geometry=False
        )
        texts = {str(text) for column in values if column.dtype == object for text in column}
        data = "\n".join([*meta["fields"], *sorted(texts)]).encode("latin1")
        is_utf8 = decode_text(data, self._encoding, self.source)[0].encode() == data
        return "UTF-8" if is_utf8 else self._encoding or "cp1252"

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
            # GDAL would take an id of GeoJSON's, such as 12-04-01, for a date.
            options = {"max_features": most, "encoding": self._code_page, "DATE_AS_STRING": "YES"}
            meta, numbers, wkb, values = pyogrio.raw.read(
                self._path,
                self._name,
                return_fids=True,
                force_2d=True,
                datetime_as_string=True,
                **options,
            )
            columns = dict(zip(meta["fields"], values, strict=True))
            # One null makes floats of integers, which rounds long ids. Arrow keeps them, but would
            # leave arcs, which shapely lacks.
            for name, kind in zip(meta["fields"], meta["dtypes"], strict=True):
                if kind == "int64" and columns[name].dtype != kind:
                    exact = pyogrio.raw.read_arrow(
                        self._path, self._name, columns=[name], read_geometry=False, **options
                    )[1]
                    columns[name] = pd.arrays.ArrowExtensionArray(exact[name])
        rows = pd.RangeIndex(1, len(numbers) + 1)
        # A line of one point is damage that real layers have.
        shapes = shapely.from_wkb([None] * len(rows) if wkb is None else wkb, on_invalid="ignore")
        for at in np.flatnonzero(shapely.get_type_id(shapes) == _COLLECTION):
            shapes[at] = shapely.MultiLineString(_lines_in(shapes[at]))
        return pd.DataFrame(columns, rows), shapes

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
        notes = []
        if not is_line.all():
            text = (
                f"{self.source}: {counted((~is_line).sum(), 'feature')} with no line to measure,"
                f" the first in row {rows[is_line.argmin()]}."
            )
            notes.append(Note.info("features_without_line", text))
        shapes[~is_line] = None
        points, owners = shapely.get_coordinates(shapes, return_index=True)
        lines = self._in_degrees(shapes, self._about["crs"])
        lines = self._without_stray_vertices(lines, owners[~points.any(axis=1)], notes)
        self.notes = notes
        spans, owners = _spans(lines)
        miles = np.where(_are_lines(lines), np.bincount(owners, spans, len(lines)).round(9), np.nan)
        middles = shapely.centroid(lines)
        gained = [miles, shapely.get_y(middles).round(6), shapely.get_x(middles).round(6)]
        return table.assign(**dict(zip(_GAINED, gained, strict=True))), pd.Series(lines, rows)

    def _in_degrees(self, lines: np.ndarray, stated: str | None) -> np.ndarray:
        with _explained(self.source):
            crs = pyproj.CRS(stated) if stated else None
        # GeoPackage has two entries that stand for no projection.
        if crs is None or crs.geodetic_crs is None or crs.name.lower().startswith("undefined"):
            raise InputError(
                f"{self.source} states no projection, so its lines cannot be measured: give it one"
                " in your GIS, or put a shapefile's .prj file beside it."
            )
        points = shapely.get_coordinates(lines)
        if crs.is_projected and len(points) and _could_be_degrees(points):
            raise InputError(
                f"{self.source} has coordinates in degrees, but states the projection {crs.name}:"
                " define it as WGS 84 (EPSG:4326) in your GIS, without reprojecting."
            )
        with _explained(self.source):
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        lines = shapely.transform(lines, lambda xy: np.column_stack(transformer.transform(*xy.T)))
        if not _could_be_degrees(shapely.get_coordinates(lines)):
            raise InputError(
                f"{self.source} has coordinates that its projection, {crs.name}, cannot have: give"
                " it the right one in your GIS."
            )
        return lines

    def _without_stray_vertices(
        self, lines: np.ndarray, at_origin: np.ndarray, notes: list[Note]
    ) -> np.ndarray:
        """Set aside vertices that are far from their lines.

        That is sure for the lines `at_origin`, since a vertex with no position is put at 0, 0.
        """
        spans, owners = _spans(lines)
        usual = np.median(spans) if len(spans) else 0
        far = np.clip(_FAR_TIMES_USUAL * usual, _FAR_MILES, _FAR_IN_ANY_LAYER)
        strays = np.unique(owners[spans > far])
        if len(strays):
            cause = (
                f"{self.source}: {counted(len(strays), 'line')} with a vertex over {far:.0f} miles"
                f" from the next, the first in row {strays[0] + 1}."
            )
            mend = {"To mend it": "move or delete the vertex in your GIS"}
            if share := len(np.setdiff1d(strays, at_origin)) / _are_lines(lines).sum():
                gate(Doubt("stray_vertex", cause, share, "miles", mend), notes)
            else:
                notes.append(Note.info("stray_vertex", f"{cause} It is at 0, 0, and left out."))
        for at in strays:
            parts = [_without_spikes(part, far) for part in _lines_in(lines[at])]
            lines[at] = shapely.multilinestrings(parts) if all(parts) else None
        return lines


def _could_be_degrees(points: np.ndarray) -> bool:
    return bool((np.abs(points) <= (360, 90)).all())


def _are_lines(shapes: np.ndarray) -> np.ndarray:
    return np.isin(shapely.get_type_id(shapes), _LINES) & ~shapely.is_empty(shapes)


def _lines_in(shape: shapely.Geometry) -> list[shapely.LineString]:
    """Clipping or repairing a layer leaves lines in collections, among stray points."""
    if hasattr(shape, "geoms"):
        return [line for part in shape.geoms for line in _lines_in(part)]
    return [shape] if _are_lines(shape) else []


def _without_spikes(line: shapely.LineString, far: float) -> shapely.LineString | None:
    """Drop each vertex that has no near neighbour. Return None if that leaves no sound line."""
    line = shapely.remove_repeated_points(line)
    is_near = _spans(np.array([line]))[0] <= far
    kept = shapely.get_coordinates(line)[np.append(is_near, False) | np.append(False, is_near)]
    line = shapely.LineString(kept)
    return line if len(kept) and _spans(np.array([line]))[0].max() <= far else None


def _spans(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the miles from each vertex to the next, and the position of its line.

    They are on the ellipsoid, since a projection such as Web Mercator stretches lengths.
    """
    parts, owners = shapely.get_parts(lines, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    metres = pyproj.Geod(ellps="WGS84").inv(*points[:-1].T, *points[1:].T)[2]
    is_span = np.diff(part) == 0
    return metres[is_span] / _METRES_A_MILE, owners[part[1:][is_span]]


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
    except UnboundLocalError:  # pyogrio's answer to a projection that is not UTF-8
        raise InputError(f"{source} has a damaged projection: define it in your GIS.") from None
    except (DataSourceError, DataLayerError, UnicodeError, ProjError, pa.ArrowException) as error:
        reason = str(error).partition("; It might help")[0].rstrip(".")
        raise InputError(f"{source} cannot be opened as a GIS layer ({reason}).") from None
