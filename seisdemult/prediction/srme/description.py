"""Says in the log what SRME found of the physics, and how well its prediction fits."""

from seisdemult.prediction.predictor import Workspace
from seisdemult.prediction.srme.conditioning import SurfaceGrid
from seisdemult.prediction.srme.iteration import Iterations
from seisdemult.prediction.srme.physics import Physics, SrmeSettings
from seisdemult.wording import several

_LEAST_REMOVED = 0.02  # dB


def describe_iterations(subject: str, iterations: Iterations, workspace: Workspace) -> None:
    if iterations.matched:
        workspace.note(
            f"{subject} {'settled' if iterations.settled else 'had not settled'} after "
            f"{several(len(iterations.wavelets), 'iteration')}, and removes "
            f"{iterations.removed:.2f} dB of the data as it is"
        )
    else:
        workspace.note(
            f"{subject} fits too loosely under one wavelet to be iterated; the subtraction must "
            "adapt it"
        )
    if iterations.removed < _LEAST_REMOVED:
        workspace.warn(
            "the prediction hardly matches the data. SRME needs records that reach the first "
            "multiple, with the right delay and without gain or NMO; for a profile, also the depth "
            "of any towfish, as source_depth"
        )


def describe_physics(
    settings: SrmeSettings, physics: Physics, grid: SurfaceGrid, workspace: Workspace
) -> None:
    depths = (settings.source_depth, settings.receiver_depth)
    source, receiver = ("unknown" if depth is None else f"{depth:g} m" for depth in depths)
    ghosts = ("no ghosts", "one ghost", "two ghosts")[len(physics.ghosts)]
    workspace.note(
        f"Source depth {source}, receiver depth {receiver}, {ghosts}; spreading from a "
        f"{'point' if physics.point_source else 'line'} source; "
        f"signal up to {grid.band.frequencies[-1]:.0f} Hz"
    )
