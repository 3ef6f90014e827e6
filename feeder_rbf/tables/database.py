"""Tables and queries of a database, read through SQLAlchemy and never written to."""

import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import pandas as pd
import sqlalchemy as sql
from sqlalchemy.exc import NoSuchModuleError, SQLAlchemyError

from feeder_rbf._errors import InputError
from feeder_rbf._urls import Url
from feeder_rbf.tables import limits
from feeder_rbf.tables.grid import HEAD_ROWS, FrameGrid, Grid, as_cells

_CHUNK_ROWS = 20_000
_CONNECT_SECONDS = 20
_QUERY = re.compile(r"(?is)(?:\s|--[^\n]*\n|/\*.*?\*/|\()*(?:select|with)[\s*(]")
_QUOTED_OR_COMMENT = re.compile(r"""(?s)'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/""")
_CODE_PAGE_ADVICE = " Name its encoding in the URL, such as ?client_encoding=win1252."
_READ_ONLY = {
    "sqlite": "PRAGMA query_only = ON",
    # Drivers read dates and intervals in these styles alone.
    "postgresql": "SET TRANSACTION READ ONLY; SET DateStyle = ISO; SET IntervalStyle = postgres",
    "oracle": "SET TRANSACTION READ ONLY",
    "mysql": "START TRANSACTION READ ONLY",
    "mariadb": "START TRANSACTION READ ONLY",
}


class Database:
    def __init__(self, url: Url, source: str) -> None:
        self._url, self.source = url, source
        # Each reading has its own connection, so none is left open.
        with self._explained(f"{source} is not a URL like postgresql://user@host/name"):
            address = sql.make_url("sqlite://" if url.file else url.to_connect())
            options: dict[str, Any] = {}
            if url.file is not None:
                uri = f"{url.file.resolve().as_uri()}?mode=ro"
                options["creator"] = lambda: sqlite3.connect(uri, uri=True)
            elif address.get_backend_name() == "postgresql" and "pg8000" not in url.scheme:
                # Unless told a code page, an SQL_ASCII database sends bytes in place of text.
                usual = {"connect_timeout": _CONNECT_SECONDS, "client_encoding": "utf8"}
                options["connect_args"] = {key: address.query.get(key, usual[key]) for key in usual}
            self._engine = sql.create_engine(address, poolclass=sql.NullPool, **options)
        if self._engine.driver == "psycopg":
            sql.event.listen(self._engine, "connect", _load_times_as_text)

    def grids(self, sheets: Sequence[str]) -> dict[str | None, Grid]:
        """Return each table and view, and those of `sheets` that are queries or name a schema."""
        queries = [sheet for sheet in sheets if _QUERY.match(sheet)]
        with self.connection(self.source) as connection:
            found = sql.inspect(connection)
            names = [*found.get_table_names(), *found.get_view_names()]
            with suppress(NotImplementedError):
                names += found.get_materialized_view_names()
            tables = {name: sql.table(name) for name in names}
            for sheet in sheets:
                schema, _, name = sheet.rpartition(".")
                if schema in found.get_schema_names() and found.has_table(name, schema):
                    tables[sheet] = sql.table(name, schema=schema)
        grids: dict[str | None, Grid] = {
            name: Selection(self, sql.select(sql.text("*")).select_from(table), f"table {name!r}")
            for name, table in tables.items()
        }
        for number, query in enumerate(queries, 1):
            label = f"query {number}" if len(queries) > 1 else "the query"
            grids[query] = Selection(self, self._statement(query), label)
        return grids

    @contextmanager
    def connection(self, source: str) -> Iterator[sql.Connection]:
        """Open a transaction that cannot write, where there is such a thing, and is rolled back."""
        with self._explained(f"{self.source} cannot be reached"):
            connection = self._engine.connect()
        with self._explained(f"{source} cannot be read"), connection:
            if statement := _READ_ONLY.get(self._engine.name):
                connection.exec_driver_sql(statement)
            yield connection

    def _statement(self, query: str) -> sql.TextClause:
        query = query.strip().removesuffix(";")
        if ";" in _QUOTED_OR_COMMENT.sub("", query):
            raise InputError(f"{self.source}: give one SELECT statement, with no others after it.")
        return sql.text(query.replace(":", r"\:"))

    @contextmanager
    def _explained(self, problem: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except ImportError as error:
            raise InputError(
                f"{self.source} needs a driver: install the Python package {error.name}."
            ) from None
        except NoSuchModuleError:
            raise InputError(
                f"{self.source} is no kind of database that SQLAlchemy knows."
            ) from None
        except (SQLAlchemyError, ValueError) as error:
            said = self._url.without_secrets(str(getattr(error, "orig", error)))
            reason = " ".join(said.strip().partition("\n")[0].split()).rstrip(".")
            advice = _CODE_PAGE_ADVICE if "invalid byte sequence" in reason else ""
            raise InputError(f"{problem} ({reason}).{advice}") from None


def _load_times_as_text(connection: Any, _: object) -> None:
    """Python's dates cannot hold PostgreSQL's infinity, so psycopg would refuse the whole table."""
    from psycopg.types.string import TextLoader

    for kind in ("date", "timestamp", "timestamptz"):
        connection.adapters.register_loader(kind, TextLoader)


class Selection(Grid):
    """A table or a query. Only its first rows are fetched until the others are needed."""

    header_is_first = True

    def __init__(self, database: Database, statement: sql.Select | sql.TextClause, name: str):
        self.source = f"{database.source}, {name}"
        self._database, self._statement = database, statement

    @cached_property
    def head(self) -> list[list[str]]:  # type: ignore[override]
        """If the rows cannot be read, a search still sees the names, and `body` then says why."""
        try:
            return self._fetch(HEAD_ROWS).head
        except InputError:
            if not isinstance(self._statement, sql.Select):
                raise
            return self._fetch(0).head

    @cached_property
    def visible(self) -> bool:  # type: ignore[override]
        """A search among tables passes over those that this user may not read."""
        try:
            return bool(self.head)
        except InputError:
            return False

    def body(self, n_above: int, width: int) -> pd.DataFrame:
        return self._fetch(self.most_rows).body(n_above, width)

    def _fetch(self, most: int | None) -> FrameGrid:
        """`pandas.read_sql` would move times to UTC, and so outages to other days."""
        statement = self._statement
        if most is not None and isinstance(statement, sql.Select):
            statement = statement.limit(most)
        with self._database.connection(self.source) as connection:
            result = connection.execution_options(stream_results=True).execute(statement)
            names = list(result.keys())
            chunks, n_rows, n_bytes = [], 0, 0
            for rows in result.partitions(min(most or _CHUNK_ROWS, _CHUNK_ROWS)):
                # Each chunk is typed at once, since Python's own objects take far more memory.
                chunks.append(pd.DataFrame(rows, dtype=object).apply(_typed))
                n_rows += len(rows)
                n_bytes += chunks[-1].memory_usage().sum()
                limits.refuse_large(n_rows, len(names), self.source)
                limits.refuse_past(limits.MAX_BYTES, n_bytes, "bytes or more", self.source)
                if most and n_rows >= most:
                    break
            result.close()
        table = pd.concat(chunks) if chunks else pd.DataFrame(columns=names)
        table.index, table.columns = pd.RangeIndex(1, n_rows + 1), names
        return FrameGrid(table, self.source)


def _typed(values: pd.Series) -> pd.Series:
    is_float = pd.api.types.infer_dtype(values) == "floating"
    return values.astype(float) if is_float else as_cells(values)
