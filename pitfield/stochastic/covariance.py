"""The correlation of a field. Every model is one of GSTools."""

import hashlib
import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.stochastic.importing import gstools_models

#: By a case's name for it: GSTools' class, and the keys of its shape.
STANDARD: dict[str, tuple[str, tuple[str, ...]]] = {
    "gaussian": ("Gaussian", ()),
    "exponential": ("Exponential", ()),
    "matern": ("Matern", ("smoothness",)),
    "spherical": ("Spherical", ()),
    "stable": ("Stable", ("alpha",)),
    "rational": ("Rational", ("alpha",)),
    "integral": ("Integral", ("smoothness",)),
    "cubic": ("Cubic", ()),
    "linear": ("Linear", ()),
    "circular": ("Circular", ()),
    "hyper_spherical": ("HyperSpherical", ()),
    "super_spherical": ("SuperSpherical", ("smoothness",)),
    "j_bessel": ("JBessel", ("smoothness",)),
    "tpl_gaussian": ("TPLGaussian", ("hurst", "shortest")),
    "tpl_exponential": ("TPLExponential", ("hurst", "shortest")),
    "tpl_stable": ("TPLStable", ("hurst", "alpha", "shortest")),
    "tpl_simple": ("TPLSimple", ("smoothness",)),
}
#: GSTools' name for each key of a shape.
ARGUMENTS = {"smoothness": "nu", "alpha": "alpha", "hurst": "hurst", "shortest": "len_low"}
#: Distances in correlation lengths, at which a model from Python is checked and known again.
PROBES = np.append(0.0, np.geomspace(1e-3, 1e3, 400))


@dataclass(frozen=True)
class GivenModel:
    """A `gstools.CovModel` from Python. It is known by its values, since its code may be any."""

    model: Any = field(compare=False)
    digest: str

    @classmethod
    def of(cls, model: Any) -> "GivenModel":
        values = np.asarray(model.correlation(PROBES * model.len_scale), float)
        return cls(model, hashlib.sha256((values.round(12) + 0.0).tobytes()).hexdigest()[:16])


@dataclass(frozen=True)
class Covariance:
    """Correlation floor + (1 - floor - nugget)·ρ(d/L) between two places, with L in mm.

    `along` lies at `angle` degrees from x towards y, and `across` at right angles to it.
    """

    model: str
    along: float
    across: float
    floor: float = 0.0
    smoothness: float | None = None  # this and the next three: None is GSTools' default
    alpha: float | None = None
    hurst: float | None = None
    shortest: float | None = None
    nugget: float = 0.0
    angle: float = 0.0
    through: float | None = None  # L in z, if it is not `across`
    tilts: tuple[float, float] = (0.0, 0.0)  # GSTools' other two angles, in degrees
    given: GivenModel | None = None

    @property
    def is_rotated(self) -> bool:
        return bool(self.angle or any(self.tilts))

    @property
    def is_gaussian(self) -> bool:
        """The usual model does without GSTools, whose import takes as long as a beam's search."""
        return self.model == "gaussian" and not self.given

    @property
    def is_separable(self) -> bool:
        return self.is_gaussian and not self.is_rotated

    @property
    def shape_parameters(self) -> dict[str, float]:
        """Those in force, defaults included."""
        if self.given:
            model = self.given.model
            return {
                key: getattr(model, key)
                for key in model.opt_arg
                if np.isscalar(getattr(model, key))
            }
        found = {key: getattr(self.gstools, ARGUMENTS[key]) for key in STANDARD[self.model][1]}
        return found | ({"shortest": self.shortest or 0.0} if "shortest" in found else {})

    @property
    def gstools(self) -> Any:
        """The model, of which only the correlation by distance is used."""
        if self.given:
            return self.given.model
        options = {
            ARGUMENTS[key]: value / self.along if key == "shortest" else value
            for key in STANDARD[self.model][1]
            if (value := getattr(self, key)) is not None
        }
        return standard_model(self.model, **options)

    def shape(self, distance: Array) -> Array:
        """ρ at distances in correlation lengths."""
        if self.is_gaussian:
            return np.exp(-np.square(distance))
        model = self.gstools
        with np.errstate(all="ignore"):
            values = np.asarray(model.correlation(np.ravel(distance) * model.len_scale), float)
        if not np.isfinite(values).all():
            raise InputError(f"this {self.model} model has no correlation at some distances.")
        return values.reshape(np.shape(distance))

    def decay(self, dx: Array, dy: Array) -> Array:
        """ρ at lags in mm, without the floor and the nugget."""
        if not self.is_rotated:
            return self.shape(np.hypot(dx / self.along, dy / self.across))
        squares = sum((of_x * dx + of_y * dy) ** 2 for of_x, of_y, _ in self._stretch())
        return self.shape(np.sqrt(squares))

    def isotropic(self, places: Array) -> Array:
        """(place, 2 or 3) in mm, as coordinates in which each correlation length is 1."""
        dimensions = places.shape[1]
        stretch = self._stretch()[:, :dimensions]
        if dimensions == 2:  # a plane stays a plane, however it is tilted
            stretch = np.linalg.qr(stretch).R
        return places @ stretch.T

    def check_dimensions(self, dimensions: int) -> None:
        if not self.is_gaussian and not self.gstools.check_dim(dimensions):
            where = "on a face with several rows of bars" if dimensions == 2 else "in a volume"
            raise InputError(f"the {self.model} model does not hold {where}. Use another model.")

    def _stretch(self) -> Array:
        gstools_models()
        from gstools.tools.geometric import matrix_derotate

        lengths = np.array([self.along, self.across, self.through or self.across])
        return matrix_derotate(3, np.radians([self.angle, *self.tilts])) / lengths[:, None]


@lru_cache(maxsize=64)
def standard_model(name: str, **options: float) -> Any:
    """With a length of 1. `rescale` makes the Gaussian exp(-d²), and changes no other model."""
    kind = getattr(gstools_models(), STANDARD[name][0])
    with warnings.catch_warnings(
        action="ignore"
    ):  # of rough shapes, which its own sampler dislikes
        return kind(dim=1 if name == "linear" else 2, rescale=1.0, **options)
