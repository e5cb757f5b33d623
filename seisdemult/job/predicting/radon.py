"""`predict radon`."""

import logging
from dataclasses import replace

from seisdemult.job.predicting.files import TemplateRequest, template_files
from seisdemult.job.predicting.headers import metres_in_unit
from seisdemult.prediction.radon import Moveouts, radon_multiples

_log = logging.getLogger("seisdemult")


def predict_radon(request: TemplateRequest, moveouts: Moveouts) -> None:
    with template_files(request) as files:
        _log.info(
            "Parabolic Radon of %s, %s: moveouts from %g to %g ms at %s, multiples beyond %g ms",
            files.name,
            f"by {files.inputs.key}" if files.inputs.key else "as one gather",
            1000 * moveouts.least,
            1000 * moveouts.most,
            f"offset {moveouts.far:g}" if moveouts.far else "the far offset",
            1000 * moveouts.cut,
        )
        if moveouts.far:
            far = moveouts.far * metres_in_unit(files.inputs.data.layout)
            moveouts = replace(moveouts, far=far)
        files.predict_each(files.gathers(), lambda gather: radon_multiples(gather, moveouts))
