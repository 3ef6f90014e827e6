import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pyarrow.parquet as pq
import pytest
import sqlalchemy as sql

from feeder_rbf import init, prepare, read_table, run
from feeder_rbf._errors import InputError
from feeder_rbf._urls import located, without_passwords
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import as_dates, database, read
from tests.study import messy

PASSWORD = "s3cret@/#pass"
COLUMNS = {
    **{"outage_feeder": "Feeder", "outage_start": "Start", "outage_end": "End"},
    **{"outage_customers": "Customers Out", "outage_cause": "Cause", "drop_cause": "Animal"},
    **{"inventory_feeder": "Feeder", "inventory_miles": "OH Miles", "features": "Latitude"},
    **{"inventory_customers": "Customers", "trim_feeder": "Feeder", "trim_date": "Completed"},
    **{
        "work_feeder": "Feeder",
        "work_date": "Completed",
        "work_kind": "Work",
        "work_miles": "Miles",
    },
}


@pytest.fixture(scope="module")
def tables():
    utility = messy.simulate(0)
    utility.log.loc[5, "End"] = None
    utility.log["Customers Out"] = (
        utility.log["Customers Out"].astype("Int64").mask(lambda it: it < 9)
    )
    names = {"outages": "log", "inventory": "inventory", "trims": "trims", "weather": "weather"}
    return {name: getattr(utility, own) for name, own in names.items()} | {"work": utility.work}


def filled(url, tables):
    with sql.create_engine(url, poolclass=sql.NullPool).begin() as connection:
        for name, table in tables.items():
            exact = {"OH Miles": sql.Numeric(8, 2)}
            table.to_sql(name, connection, index=False, dtype=exact)
    return url


@pytest.fixture(scope="module")
def sqlite(tmp_path_factory, tables):
    return filled(f"sqlite:///{tmp_path_factory.mktemp('sqlite') / 'utility.db'}", tables)


@pytest.fixture(scope="module")
def postgresql(tables):
    """Start a server of our own, which listens only on a socket in a private folder."""
    places = [os.environ["PATH"], *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    if (initdb := shutil.which("initdb", path=os.pathsep.join(places))) is None:
        pytest.skip("no PostgreSQL is installed")
    # PostgreSQL will not run as root, and a socket's path must be short.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            command = [Path(initdb).resolve().with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        call(
            "initdb",
            "-Uplanner",
            "--pwfile=password",
            "-Ascram-sha-256",
            "-EUTF8",
            "--no-locale",
            "-N",
        )
        call("pg_ctl", "start", "-llog", f"-o-k {folder} -c listen_addresses='' -F")
        try:
            login = f"planner:{quote(PASSWORD, safe='')}"
            yield filled(f"postgresql+psycopg://{login}@/postgres?host={folder}", tables)
        finally:
            call("pg_ctl", "stop", "-mimmediate")


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request):
    return request.getfixturevalue(request.param)


def test_the_same_records_give_the_same_table_as_from_csv(url, tables, tmp_path, monkeypatch):
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    expected = prepare(**{name: tmp_path / f"{name}.csv" for name in tables}, **COLUMNS)
    monkeypatch.setattr(database, "_CHUNK_ROWS", 100)
    found = prepare(
        outages=url,
        outage_sheet="""SELECT * FROM outages WHERE "Cause" NOT LIKE '%;:x' ORDER BY "End";""",
        inventory=url,
        trims=url,
        trim_sheet="TRIMS",
        work=url,
        work_sheet="work",
        weather=f"{url}#weather",
        **COLUMNS,
    )
    assert expected.table["failures"].sum() == (tables["outages"]["Cause"] != "Animal").sum()
    pd.testing.assert_frame_equal(found.table, expected.table)
    pd.testing.assert_frame_equal(found.accounts, expected.accounts)


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM trims",
        "SELECT 1; COMMIT; DELETE FROM trims",
        "WITH gone AS (DELETE FROM trims RETURNING *) SELECT * FROM gone",
        "WITH one AS (SELECT 1) DELETE FROM trims RETURNING *",
    ],
)
def test_nothing_is_ever_written(url, tables, statement):
    with pytest.raises(InputError):
        read_table(url, sheet=statement)
    assert len(read_table(url, sheet="trims")) == len(tables["trims"])


def test_postgresql_keeps_its_types_and_schemas(postgresql):
    with sql.create_engine(postgresql, poolclass=sql.NullPool).begin() as connection:
        connection.exec_driver_sql(
            "CREATE SCHEMA oms; CREATE TABLE oms.log AS SELECT 20210101000000001::numeric(30,4) id,"
            " '90 minutes'::interval lasted, '2021-03-04'::date AS day, 1.234::numeric miles,"
            " '\\x0001'::bytea guid; CREATE SEQUENCE oms.counter"
        )
    row = read_table(postgresql, sheet="oms.log", text=["guid"]).iloc[0]
    assert row.tolist() == ["20210101000000001", "1:30:00", "2021-03-04", 1.234, "0001"]
    # A rollback would not undo this.
    with pytest.raises(InputError, match="read-only"):
        read_table(postgresql, sheet="SELECT nextval('oms.counter')")


def test_a_column_of_sqlite_may_change_its_type(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_CHUNK_ROWS", 2)
    with closing(sqlite3.connect(tmp_path / "a #1.db")) as connection, connection:
        connection.execute("CREATE TABLE t (name, n)")
        values = [None, None, 1, 2, 3.5, 4, "5", 6]
        connection.executemany("INSERT INTO t VALUES ('007', ?)", zip(values))
    table = read_table(tmp_path / "a #1.db")
    assert table["n"].tolist()[2:] == [1, 2, 3.5, 4, 5, 6]
    assert (table["name"].tolist(), table["n"].isna().sum()) == (["007"] * 8, 2)


def test_a_password_reaches_no_file_of_a_study(postgresql, tmp_path, monkeypatch):
    typed = postgresql.replace(quote(PASSWORD, safe=""), PASSWORD)
    drafted = init(typed, out=tmp_path / "study.toml")
    assert tomllib.loads(drafted.text)["prepare"]["outage_sheet"] == ["outages"]
    text = drafted.text.replace("[train]", "[train]\nmax_iter = 20").partition("[plan]")[0]
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match="environment variable FEEDER_RBF_PASSWORD"):
        run(tmp_path / "study.toml", tmp_path / "out")
    monkeypatch.setenv("FEEDER_RBF_PASSWORD", PASSWORD)
    result = run(tmp_path / "study.toml", tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "table.csv")["failures"].sum() == 480
    with zipfile.ZipFile(tmp_path / "out" / "results.xlsx") as book:
        said = [book.read(it).decode() for it in book.namelist()]
    saved = pq.read_table(tmp_path / "out" / "forecast.parquet")
    said += [str(saved.to_pydict()), str(saved.schema.metadata)]
    texts = (
        path for path in (tmp_path / "out").iterdir() if path.suffix not in (".xlsx", ".parquet")
    )
    said += [path.read_text() for path in texts]
    assert "s3cret" not in " ".join([*said, drafted.text, repr(drafted), repr(result)])


def test_a_wrong_password_gets_one_sentence_without_it(postgresql, cli):
    wrong = postgresql.replace("s3cret", "wr0ng")
    done = cli("prepare", "--outages", wrong, "--outage-feeder", "a", "--outage-start", "b")
    assert (done.code, done.err.count("\n")) == (1, 0)
    assert "cannot be reached" in done.err
    assert "wr0ng" not in done.err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("postgresql+psycopg://me:s3@cret@/x?host={}", "cannot be reached"),
        ("postgresql+psycopg:///x?host={}&password=s3cret", "cannot be reached"),
        ("mysql+pymysql://me:s3cret@/x?unix_socket={}/none", "install the Python package pymysql"),
        ("postgress://me:s3cret@/x", "no kind of database"),
        ("sqlite:///{}/none.db", "none.db: no such file"),
    ],
)
def test_a_database_that_cannot_be_reached_is_explained(source, message, tmp_path):
    with pytest.raises(InputError, match=message) as error:
        read_table(source.format(tmp_path))
    assert "cret" not in str(error.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("mssql://me:s3cret@h/db?driver=ODBC Driver 18", "mssql://me@h/db"),
        ("mysql://me:123/s3cret@h/my db?user=a@b", "mysql://me@h/my db"),
        ("mysql://h:3306/db?user=a@b&password=s3cret", "mysql://h:3306/db"),
        ("mysql://me:s3'cret@h/db#SELECT 'a@b'", "mysql://me@h/db#SELECT 'a@b'"),
    ],
)
def test_a_url_is_shown_and_saved_without_its_password(typed, shown):
    assert located(typed) == shown
    assert "cret" not in located(typed).to_save() + without_passwords(f'table = "{typed}"')


def test_a_missing_extra_is_named(sqlite, monkeypatch):
    monkeypatch.delitem(sys.modules, "feeder_rbf.tables.database")
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    with pytest.raises(InputError, match=r"is a database.*pip install 'feeder-rbf\[sql\]'"):
        read_table(sqlite)


def test_postgresql_is_read_whatever_its_styles_and_encoding(postgresql):
    options = {"poolclass": sql.NullPool, "isolation_level": "AUTOCOMMIT"}
    with sql.create_engine(postgresql, **options).connect() as connection:
        connection.exec_driver_sql("CREATE DATABASE old ENCODING 'SQL_ASCII' TEMPLATE template0")
        connection.exec_driver_sql(
            "ALTER DATABASE old SET DateStyle = 'German';"
            "ALTER DATABASE old SET IntervalStyle = 'iso_8601';"
            "ALTER DATABASE old SET TimeZone = 'America/Chicago'"
        )
    url = postgresql.replace("/postgres?", "/old?")
    western = f"{url}&client_encoding=win1252"
    with sql.create_engine(western, **options).connect() as connection:
        connection.exec_driver_sql(
            "CREATE MATERIALIZED VIEW log AS SELECT 'Côte' feeder, '1 hour'::interval lasted,"
            " unnest('{2022-03-04 23:30,infinity,-infinity}'::timestamptz[]) ended"
        )
    with pytest.raises(InputError, match="client_encoding=win1252"):
        read_table(url, columns=["feeder"])
    table = read(western, Reading(), sheet="log")
    assert table.cells.iloc[0, :2].tolist() == ["Côte", "1:00:00"]
    assert as_dates(table, "ended").tolist() == [pd.Timestamp("2022-03-04 23:30"), pd.NaT, pd.NaT]


def test_a_table_that_cannot_be_read_stops_only_the_search_that_it_fits(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection, connection:
        connection.execute("CREATE TABLE jobs AS SELECT 'A' feeder, CAST(x'e9' AS text) crew")
        connection.execute("CREATE TABLE lines AS SELECT 'A' feeder, 2.5 miles")
    assert read_table(tmp_path / "a.db", columns=["miles"])["miles"].tolist() == [2.5]
    for columns in (["feeder"], ["crew"]):
        with pytest.raises(InputError, match="'jobs'"):
            read_table(tmp_path / "a.db", columns=columns)
