"""How a setting names a trace header."""

from typing import Annotated

from pydantic import BeforeValidator

from seisdemult.config.kinds import Accepts

HeaderName = Annotated[
    str, BeforeValidator(str), Accepts("a header's name (segyio's or SU's) or byte position")
]
