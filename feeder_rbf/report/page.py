"""Self-contained HTML pages from templates."""

import os
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from feeder_rbf import __version__
from feeder_rbf._files import atomic_write
from feeder_rbf.model.track_record import verdict_on
from feeder_rbf.report.words import FILTERS


def write_page(path: str | os.PathLike[str], template: str, **context: Any) -> None:
    """Render `templates/<template>` with autoescaping and write it atomically."""
    environment = Environment(
        loader=PackageLoader("feeder_rbf.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(FILTERS)
    environment.filters["verdict"] = verdict_on
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    html = environment.get_template(template).render(version=__version__, **context)
    with atomic_write(path) as stream:
        stream.write(html)
