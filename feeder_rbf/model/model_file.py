"""The model file: versioned JSON, checked as it is read. docs/model-file.md gives the format."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from feeder_rbf import __version__
from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf.model.json_fields import Fields
from feeder_rbf.model.migration import MIGRATIONS
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_fields import fields_of, model_parts

FORMAT_VERSION = 3
_FORMAT = "feeder-rbf model"
_MOST_BYTES = 1_000_000_000
_WAY_OUT = "Restore it from a copy, or make it again with `feeder-rbf train`."


class TrainedModel(FeederModel):
    """What `train` and `load_model` return: a model that can be saved."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that `load_model` reads, whole or not at all."""
        write_model(self, path)


Model = FeederModel | str | os.PathLike[str]
"""A model as the user gives it."""


def load_model(path: str | os.PathLike[str]) -> TrainedModel:
    """Read a file written by `train`, in this release or an earlier one.

    A file that is damaged, or in a newer format, raises a ValueError that says so.
    """
    return TrainedModel(**read_model(path))


def as_model(model: Model) -> FeederModel:
    if isinstance(model, pd.DataFrame):
        raise InputError("The model comes first, and the table second.")
    return model if isinstance(model, FeederModel) else load_model(model)


def write_model(model: FeederModel, path: str | os.PathLike[str]) -> None:
    """Write the model whole or not at all, with one top-level field on each line."""
    document = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"feeder-rbf {__version__}",
        **fields_of(model),
    }
    encode = json.JSONEncoder(allow_nan=False, default=lambda array: array.tolist()).encode
    lines = [f'"{name}": {encode(value)}' for name, value in document.items()]
    with atomic_write(path) as stream:
        stream.write("{\n" + ",\n".join(lines) + "\n}\n")


def read_model(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the fields of a `FeederModel`, from a file of any format so far."""
    document = _read_json(Path(path))
    if "format_version" not in document:
        raise _not_a_model(path)
    try:
        fields = Fields(document)
        version = fields.get("format_version", int)
        fields.require(version >= 1, "format_version", "is out of range")
        if version <= FORMAT_VERSION:
            fields.require(fields.get("format", str) == _FORMAT, "format", f"is not {_FORMAT!r}")
            for migrate in MIGRATIONS[version - 1 :]:
                fields = migrate(fields)
            return model_parts(fields)
    except ValueError as error:
        raise InputError(f"The model file {path} is damaged: {error}. {_WAY_OUT}") from None
    raise InputError(
        f"The model file {path} has format_version {version}, which is newer than this feeder-rbf"
        f" ({__version__}) can read. Upgrade feeder-rbf, or train the model again with this one."
    )


def _read_json(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        start = stream.read(256)
        if not start.strip():
            raise InputError(f"The model file {path} is empty. {_WAY_OUT}")
        # An editor may have added a byte-order mark, or saved the file as UTF-16.
        if not start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
            raise _not_a_model(path)
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over 1 GB, the most that a model file can be.")
        content = start + stream.read()
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The model file {path} is damaged: it is not complete JSON ({error}). {_WAY_OUT}"
        ) from None


def _not_a_model(path: str | os.PathLike[str]) -> InputError:
    return InputError(
        f"{path} is not a model file. Give the JSON file that `feeder-rbf train` wrote;"
        " on the command line, it comes before the table."
    )
