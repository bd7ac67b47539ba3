"""The former path of these classes, which programs may import them by."""

from smilefit_service.http.problems import Mistake, ProblemDetails

__all__ = ["Mistake", "ProblemDetails"]
