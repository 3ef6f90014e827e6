import json
import shutil
import sys

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely

from feeder_rbf import init, prepare, read_table, run
from feeder_rbf._errors import InputError
from tests.study import messy

# A degree of latitude at 45 degrees north is 111,132 m.
MILES_A_DEGREE = 111_132 / 1609.344
LOG = {"outages": messy.simulate(0).log, "outage_feeder": "Feeder", "outage_start": "Start"}


def write(path, crs="EPSG:4326", *, stated=True, copies=(), layer=None, **columns):
    """Give the nth feeder two segments, of n and 2n hundredths of a degree, due north."""
    ends = [
        [(-123 + n / 10, 45 + n / 100 * step) for step in steps]
        for n in range(1, 13)
        for steps in ([-1.5, -1, -0.5], [-0.5, 0.5, 1.5])
    ]
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    lines = shapely.linestrings(np.stack(project(*np.transpose(ends, (2, 0, 1))), axis=-1))
    columns = {"Feeder": np.repeat(np.array(messy.FEEDERS, object), 2), **columns}
    rows = [*range(24), *copies]
    values = [np.resize(it, 24)[rows] for it in columns.values()]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(lines[rows]),
        values,
        list(columns),
        geometry_type="LineString",
        crs=crs if stated else None,
        layer=layer,
        driver="OpenFileGDB" if path.suffix == ".gdb" else None,
    )
    return path


def miles_in(prepared):
    return prepared.table.groupby("feeder")["miles"].first()[messy.FEEDERS].to_numpy()


RIGHT_MILES = 0.03 * np.arange(1, 13) * MILES_A_DEGREE


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("lines.gpkg", "EPSG:3857"),  # which stretches lengths by 41% here
        ("lines.shp", "EPSG:2913"),  # in feet
        ("lines.gdb", "EPSG:26910"),
        ("lines.geojson", "EPSG:4326"),
        ("lines.zip", "EPSG:4269"),
    ],
)
def test_segments_are_measured_and_summed_in_any_projection(name, crs, tmp_path):
    if name == "lines.zip":
        (tmp_path / "packed" / "gis").mkdir(parents=True)
        write(tmp_path / "packed" / "gis" / "lines.shp", crs)
        shutil.make_archive(tmp_path / "lines", "zip", tmp_path / "packed")
    else:
        write(tmp_path / name, crs)
    prepared = prepare(**LOG, inventory=tmp_path / name, inventory_feeder="Feeder")
    assert miles_in(prepared) == pytest.approx(RIGHT_MILES, rel=1e-4)
    (line,) = prepared.lines["Ash 2"]["coordinates"]
    assert np.ravel(sorted(line)) == pytest.approx([-122.8, 44.97, -122.8, 45.03], abs=1e-4)


def test_a_column_of_miles_is_used_and_held_against_the_lines(tmp_path):
    feet = np.outer(RIGHT_MILES, [1 / 3, 2 / 3]).ravel() * 5280
    path = write(tmp_path / "a.gpkg", miles=[1.0, 2.0], span=feet, copies=[3])
    write(path, layer="other")
    options = LOG | {"inventory": path, "inventory_feeder": "Feeder"}
    with pytest.raises(InputError, match=r"'a', 'other'\. Choose with inventory_sheet"):
        prepare(**options)
    assert miles_in(prepare(**options, inventory_miles="miles")).tolist() == [3] * 12
    # Only the lines show that this column is in feet. The segment drawn twice counts once.
    assert miles_in(prepare(**options, inventory_miles="span")) == pytest.approx(RIGHT_MILES)


def test_init_and_run_take_a_layer_for_the_inventory_and_map_its_lines(tmp_path):
    LOG["outages"].to_csv(tmp_path / "outages.csv", index=False)
    own = {"OBJECTID": np.arange(24), "Shape_Leng": np.arange(24) * 900.5}
    write(tmp_path / "lines.shp", "EPSG:2913", **own, OH_UG=np.array(["UG", "OH"], object))
    draft = init(tmp_path, out=tmp_path / "study.toml")
    unused = [note for note in draft.notes if note.code == "columns_unused"]
    assert any("'OBJECTID', 'Shape_Leng'" in note for note in unused)
    text = draft.text.replace("[train]", "[train]\nmax_iter = 20")
    (tmp_path / "study.toml").write_text(text)
    run(tmp_path / "study.toml", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "table.csv")
    assert table["miles"][::4].to_numpy() == pytest.approx(RIGHT_MILES * 2 / 3, rel=1e-4)
    features = json.loads((tmp_path / "out" / "forecast.geojson").read_text())["features"]
    assert {it["geometry"]["type"] for it in features} == {"MultiLineString"}


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.shp", "states no projection"),
        ("a.gpkg", "states no projection"),
        ("a.geojson", "coordinates that its projection, WGS 84, cannot have"),
    ],
)
def test_a_layer_with_no_projection_is_refused(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_table(write(tmp_path / name, "EPSG:2913", stated=False))


def test_a_damaged_layer_and_a_missing_extra_are_explained(tmp_path, monkeypatch):
    (tmp_path / "a.geojson").write_text('{"type": "FeatureCollection", "features": [{')
    with pytest.raises(InputError, match="cannot be opened as a GIS layer"):
        read_table(tmp_path / "a.geojson")
    text = write(tmp_path / "b.geojson").read_text()
    (tmp_path / "b.geojson").write_text(text.replace('"Feature"', '"feature"', 1))
    with pytest.raises(InputError, match="24 geometries, but only 23"):
        read_table(tmp_path / "b.geojson")
    monkeypatch.delitem(sys.modules, "feeder_rbf.tables.layers")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"is a GIS layer.*pip install 'feeder-rbf\[gis\]'"):
        read_table(tmp_path / "a.geojson")


def test_the_public_layer(public_data):
    path = public_data / "pge" / "hardened_lines.gpkg"
    log = pd.DataFrame({"circuit": ["PARADISE 1103"], "start": ["2021-06-01"]})
    names = {"outage_feeder": "circuit", "outage_start": "start", "inventory_feeder": "circuit"}
    prepared = prepare(outages=log, inventory=path, **names, from_=2021, to=2021)
    assert (len(read_table(path)), len(prepared.table), len(prepared.lines)) == (1223, 43, 43)
    assert prepared.table["miles"].sum() == pytest.approx(62.5, abs=0.05)


def drawn(path, shapes, names, crs="EPSG:4326", **options):
    wkb = shapely.to_wkb(np.array(shapes, object))
    kind = "LineString" if path.suffix == ".shp" else "Unknown"
    pyogrio.raw.write(path, wkb, [names], ["feeder"], crs=crs, geometry_type=kind, **options)
    return path


def northward(n_lines):
    """Each is two hundredths of a degree long."""
    return [shapely.LineString([(x, 44.99), (x, 45), (x, 45.01)]) for x in range(1, n_lines + 1)]


@pytest.mark.parametrize(
    ("name", "ids", "options"),
    [
        ("a.geojson", ["2019-07-01", "11-02-03", "12:30:00"], {}),
        ("a.gpkg", [2**60 + 1, 2**60 + 2, 0], {"field_mask": [np.array([False, False, True])]}),
        ("a.geojson", [2**60 + 1, 2**60 + 2, 0], {"field_mask": [np.array([False, False, True])]}),
    ],
)
def test_ids_keep_their_spelling(name, ids, options, tmp_path):
    names = np.array(ids, object if isinstance(ids[0], str) else np.int64)
    table = read_table(drawn(tmp_path / name, northward(3), names, **options), text=["feeder"])
    assert table["feeder"].dropna().tolist() == [str(id) for id in ids if id]


@pytest.mark.parametrize(
    ("name", "written", "has_cpg", "stated"),
    [
        ("Rivière", "utf-8", False, None),
        ("L\u2019Anse", "cp1252", False, None),
        ("Северная", "cp1251", False, "cp1251"),
        ("Северная", "cp1251", True, None),
        ("Rivière", "utf-8", True, "cp1251"),
    ],
)
def test_a_shapefile_is_decoded_as_text_is(name, written, has_cpg, stated, tmp_path):
    path = drawn(tmp_path / "a.shp", northward(1), np.array([name], object), encoding=written)
    if not has_cpg:
        path.with_suffix(".cpg").unlink()
    assert read_table(path, encoding=stated)["feeder"].tolist() == [name]


@pytest.mark.parametrize(
    "spoiled",
    [
        "GEOMETRYCOLLECTION (POINT (9 9), LINESTRING (1 44.99, 1 45),"
        " GEOMETRYCOLLECTION (MULTILINESTRING ((1 45, 1 45.01))))",
        "LINESTRING (0 0, 1 44.99, 1 45.01)",
        "LINESTRING (1 44.99, 1 45, 0 0, 0 0, 1 45.005, 1 45.01)",
        "LINESTRING (1 44.99, 1 45.01, 1 46.01)",
    ],
)
def test_a_line_is_measured_without_what_strays_from_it(spoiled, tmp_path):
    shapes = [shapely.from_wkt(spoiled), *northward(24)]
    table = read_table(drawn(tmp_path / "a.gpkg", shapes, np.arange(25)))
    assert table["geometry_miles"].to_numpy() == pytest.approx(0.02 * MILES_A_DEGREE, rel=1e-4)
    codes = [note.code for note in table.attrs["notes"]]
    assert codes == ([] if "COLLECTION" in spoiled else ["stray_vertex"])


def test_many_stray_vertices_stop_and_a_coarse_layer_does_not(tmp_path):
    shapes = [*northward(2), shapely.LineString([(0, 0), (1, 44.99), (1, 45.01)])]
    miles = read_table(drawn(tmp_path / "origin.gpkg", shapes, np.arange(3)))["geometry_miles"]
    assert miles.to_numpy() == pytest.approx(0.02 * MILES_A_DEGREE, rel=1e-4)
    shapes = [*northward(5), shapely.LineString([(45, 1), (1, 45)])]
    with pytest.raises(InputError, match="row 6") as error:
        read_table(drawn(tmp_path / "a.gpkg", shapes, np.arange(6)))
    assert error.value.code == "stray_vertex"
    degrees = np.array([0.04, 0.06, 0.5])
    shapes = [shapely.LineString([(1, 45 - span / 2), (1, 45 + span / 2)]) for span in degrees]
    miles = read_table(drawn(tmp_path / "b.gpkg", shapes, np.arange(3)))["geometry_miles"]
    assert miles.to_numpy() == pytest.approx(degrees * MILES_A_DEGREE, rel=1e-4)


@pytest.mark.parametrize("crs", ["EPSG:26910", "EPSG:2913"])
def test_degrees_under_a_projections_name_are_refused(crs, tmp_path):
    with pytest.raises(InputError, match="in degrees"):
        read_table(drawn(tmp_path / "a.gpkg", northward(2), np.arange(2), crs))


def test_two_layers_of_one_name_are_both_offered(tmp_path):
    for number, folder in enumerate(["east", "west"]):
        (tmp_path / "gis" / folder).mkdir(parents=True)
        drawn(tmp_path / "gis" / folder / "oh.shp", northward(1), np.array([number]))
    archive = shutil.make_archive(tmp_path / "gis", "zip", tmp_path / "gis")
    with pytest.raises(InputError, match=r"east/oh\.shp/oh"):
        read_table(archive)
    assert read_table(archive, sheet="west/oh.shp/oh")["feeder"].tolist() == [1]
