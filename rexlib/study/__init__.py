"""Study files: what to estimate, control and forecast, and from which inputs."""

from rexlib.study.inputs import StudyInputs
from rexlib.study.study import Study

__all__ = ["Study", "StudyInputs"]
