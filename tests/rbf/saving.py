"""An estimator alone through the form that it has in a model file."""

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from feeder_rbf.rbf.plain_data import fault
from feeder_rbf.rbf.state import SavedRegressor

ADAPTER = TypeAdapter(SavedRegressor)


def to_state(model):
    return ADAPTER.dump_python(model, mode="json")


def from_state(state):
    try:
        return ADAPTER.validate_json(to_json(state), strict=True)
    except ValidationError as error:
        raise fault(error, "regressor") from None
