"""A database's URL, which is shown without its password.

SQLAlchemy parses it only to connect. It is an extra that may be absent, and its `make_url` takes
the rest of a password with an unescaped @ for the host, which a message would then show.
"""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from feeder_rbf._errors import InputError

# A drive's letter is no scheme. A URL that passed through `Path` has lost a slash.
_SCHEME = re.compile(r"([a-z][a-z0-9]+(?:\+\w+)?):(//?)(.*)", re.IGNORECASE | re.DOTALL)
# People leave an @, a / or a # in a password unescaped, so it runs to the last @ before any
# parameters. A port that parameters follow is no password.
_LOGIN = re.compile(r"(?s)([^:/]*):(?!\d+(?:/[^@?]*)?\?)([^@]*(?:@[^?]*)?)@")
_QUERY = re.compile(r"(?is)#(?=\s*(?:select|with)\s)")
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET = re.compile(r"(?i)(?<![^&])(\w*(?:pass|pwd|secret|token|odbc_connect)\w*)=([^&]*)")
_HARMLESS = re.compile(r"(?i)(?:host|port|dbname|database|service|schema)=")
_PASSWORD = "FEEDER_RBF_PASSWORD"


class Url(str):
    """As text it lacks the password and most parameters, so it is safe in any message."""

    scheme: str
    table: str
    """What follows a #: a table or a query, for a setting that has no sheet beside it."""

    _user: str | None
    _password: str
    _place: str
    _parameters: str

    @classmethod
    def parsed(cls, text: str, folder: Path) -> "Url | None":
        if (parts := _SCHEME.fullmatch(text)) is None:
            return None
        scheme, slashes, rest = parts[1].lower(), parts[2], parts[3]
        is_file = scheme.startswith("sqlite")
        login = None if is_file else _LOGIN.match(_QUERY.split(rest)[0])
        rest, _, table = rest[login.end() if login else 0 :].partition("#")
        place, _, parameters = rest.partition("?")
        if is_file:
            lost_root = slashes == "/" and not (folder / place).exists()
            place = f"/{folder / ('/' * lost_root + place.removeprefix('/'))}"
        elif slashes == "/" and not login and "/" not in place:
            place = f"/{place}"
        user = f"{login[1]}@" if login else ""
        harmless = "&".join(filter(_HARMLESS.match, parameters.split("&")))
        url = cls(f"{scheme}://{user}{_with_parameters(place, harmless)}")
        url.scheme, url.table = scheme, ""
        url._place, url._parameters = place, parameters
        url._user, url._password = login.groups() if login else (None, "")
        return url.with_table(table) if table else url

    @classmethod
    def of_sqlite(cls, file: Path) -> "Url":
        url = cls.parsed("sqlite:///", file)
        assert url is not None
        return url

    @property
    def name(self) -> str:
        return self.file.name if self.file else str(self)

    @property
    def file(self) -> Path | None:
        """The file, of an SQLite database."""
        return Path(self._place[1:]) if self.scheme.startswith("sqlite") else None

    def with_table(self, name: str) -> "Url":
        url = Url(f"{self}#{name}")
        vars(url).update(vars(self), table=name)
        return url

    def variables_to_set(self) -> str:
        """Say what a study needs in place of the secrets that were typed; or nothing."""
        typed = self._joined(self._password, self._parameters)
        names = [name for name in _VARIABLE.findall(self.to_save()) if f"${{{name}}}" not in typed]
        return (
            f"The study holds no password for {self}: set {' and '.join(names)}." if names else ""
        )

    def to_connect(self) -> str:
        """Return the whole URL, with each `${NAME}` taken from the environment."""
        password = "".join(
            part if _VARIABLE.fullmatch(part) else quote(unquote(part), safe="")
            for part in re.split(r"(\$\{\w+\})", self._password)
        )
        return _VARIABLE.sub(self._value_of, self._joined(password, self._parameters))

    def to_save(self, file: Path | None = None) -> str:
        """Return the URL for a study file: a variable for each secret, and `file` for SQLite's."""

        def hidden(secret: str, variable: str) -> str:
            return secret if not secret or _VARIABLE.fullmatch(secret) else f"${{{variable}}}"

        def hidden_parameter(match: re.Match[str]) -> str:
            name, secret = match.groups()
            return f"{name}={hidden(secret, f'FEEDER_RBF_{name.upper()}')}"

        parameters = _SECRET.sub(hidden_parameter, self._parameters)
        saved = self._joined(hidden(self._password, _PASSWORD), parameters)
        saved = f"{self.scheme}:///{file.as_posix()}" if file else saved
        return f"{saved}#{self.table}" if self.table else saved

    def without_secrets(self, text: str) -> str:
        """Take them out of what a driver said."""
        secrets = [self._password, *(secret for _, secret in _SECRET.findall(self._parameters))]
        for secret in filter(None, secrets):
            plain = _VARIABLE.sub(lambda variable: os.environ.get(variable[1], ""), secret)
            for form in filter(None, [plain, unquote(plain), quote(unquote(plain), safe="")]):
                text = text.replace(form, "***")
        return text

    def _joined(self, password: str, parameters: str) -> str:
        login = "" if self._user is None else f"{self._user}:{password}@"
        return f"{self.scheme}://{login}{_with_parameters(self._place, parameters)}"

    def _value_of(self, variable: re.Match[str]) -> str:
        if variable[1] not in os.environ:
            raise InputError(f"{self} needs the environment variable {variable[1]}: set it.")
        return quote(os.environ[variable[1]], safe="")


def _with_parameters(place: str, parameters: str) -> str:
    return f"{place}?{parameters}" if parameters else place


def located(source: str | os.PathLike[str], folder: Path = Path()) -> Path | Url:
    """Return what a user's text names: a database, or a file as seen from `folder`."""
    if isinstance(source, Url):
        return source
    return Url.parsed(os.fspath(source), folder) or folder / Path(source).expanduser()


def without_passwords(text: str) -> str:
    """Make a line of a user's settings safe to quote."""
    quoted = r"""(["'])([a-zA-Z][\w+]+://.*?)\1"""
    return re.sub(quoted, lambda match: f"{match[1]}{located(match[2])}{match[1]}", text)
