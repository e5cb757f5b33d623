"""Arrays inside the JSON of the rows."""

import base64
import io
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator


def _as_text(array: NDArray[Any]) -> str:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return base64.b64encode(buffer.getbuffer()).decode()


def _as_array(value: Any) -> NDArray[Any]:
    if isinstance(value, str):
        value = np.load(io.BytesIO(base64.b64decode(value)), allow_pickle=False)
    return np.asarray(value)


# In JSON it is a .npy file in base64, which keeps its type, its shape and every bit.
Packed = Annotated[
    NDArray[Any], PlainValidator(_as_array), PlainSerializer(_as_text, str, when_used="json")
]
