"""A forecast's feeders as a map layer (RFC 7946)."""

import json
from typing import Any

from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.panel.period_names import span
from feeder_rbf.report.findings import Findings


def feature_collection(found: Findings) -> dict[str, Any] | None:
    """Give each feeder its lines, a point, or no geometry; or return None if none has a place."""
    if not isinstance(found.forecast, Forecast) or found.profiles is None:
        return None
    outlook, feeders, lines = found.forecast.outlook, found.profiles.named_feeders(), found.lines
    if "latitude" not in feeders and not lines:
        return None
    feeders = feeders.assign(assumes=outlook.assumes, years=span(outlook.coming))
    features = []
    for row in json.loads(feeders.to_json(orient="records", double_precision=6)):
        place = [row.pop("longitude", None), row.pop("latitude", None)]
        point = None if None in place else {"type": "Point", "coordinates": place}
        geometry = lines.get(row.get("feeder"), point)
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    return {"type": "FeatureCollection", "features": features}
