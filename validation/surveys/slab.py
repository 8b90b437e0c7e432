"""A small slab in plain NumPy: its case, its members, and what a survey of one would read."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

WIDTH_PER_BAR, DIAMETER, HEIGHT, CONCRETE, STEEL = 200.0, 16.0, 300.0, 35.0, 520.0
AGEING, REFERENCE_AGE, SURFACE = 0.3, 28 / 365.25, 3.0
OPENING, SPALLING_WIDTH = 10.0, 1.0
POTENTIALS = {True: -369.0, False: -181.0}
DETECTION, FALSE_ALARM, CURRENT_ERROR, LOSS_ERROR = 0.9, 0.05, 0.4, 0.02


class Members(NamedTuple):
    """(sample, cell), in mm and years."""

    cover: np.ndarray
    onset: np.ndarray
    rate: np.ndarray

    def reaching(self, state: str) -> np.ndarray:
        first_crack = (7.53 + 9.32 * self.cover / DIAMETER) / 1000
        radius = {"corroding": 0.0, "cracked": first_crack}.get(state)
        radius = first_crack + (SPALLING_WIDTH - 0.05) / OPENING if radius is None else radius
        return self.onset + radius / self.rate

    def area_left(self, year: float) -> np.ndarray:
        """As a share."""
        lost = self.rate * np.maximum(year - self.onset, 0)
        return np.maximum(1 - 2 * lost / DIAMETER, 0) ** 2


def log_moments(mean: float, cov: float) -> tuple[float, float]:
    variance = np.log1p(cov**2)
    return np.log(mean) - variance / 2, variance**0.5


@dataclass(frozen=True)
class Slab:
    """Cover, diffusion and rate are lognormal fields. The critical content is a plain variable."""

    columns: int = 11
    bars: int = 2
    bars_per_strip: int = 2
    element: float = 400.0
    model: str = "exponential"
    length: float = 1500.0
    cover: tuple[float, float] = (40.0, 0.2)
    diffusion: tuple[float, float] = (100.0, 0.3)
    critical: tuple[float, float] = (0.6, 0.2)
    onset_error: float = 0.0
    rate: tuple[float, float] = (0.03, 0.4)
    load: tuple[float, float] = (8.0, 0.2)  # Gumbel, anew each year, in kN/m on a strip
    years: int = 50

    @cached_property
    def places(self) -> np.ndarray:
        x, y = np.arange(self.columns) * self.element, (np.arange(self.bars) + 0.5) * WIDTH_PER_BAR
        return np.array([axis.ravel() for axis in np.meshgrid(x, y)]).T

    @cached_property
    def correlation(self) -> np.ndarray:
        distance = np.linalg.norm(self.places[:, None] - self.places, axis=2) / self.length
        return np.exp(-(distance ** (2 if self.model == "gaussian" else 1)))

    @cached_property
    def _root(self) -> np.ndarray:
        values, vectors = np.linalg.eigh(self.correlation)
        return (vectors * np.sqrt(np.maximum(values, 0))).T

    def field(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal((count, len(self.places))) @ self._root

    def members(self, count: int, rng: np.random.Generator) -> Members:
        fields = [self.field(count, rng) for _ in range(3)]
        return self.members_of(*fields, *rng.standard_normal((2, count, 1)))

    def members_of(self, of_cover, of_diffusion, of_rate, of_critical, of_error) -> Members:
        def lognormal(moments: tuple[float, float], z: np.ndarray) -> np.ndarray:
            mean, std = log_moments(*moments)
            return np.exp(mean + std * z)

        cover, critical = lognormal(self.cover, of_cover), lognormal(self.critical, of_critical)
        spread = (cover / (2 * special.erfcinv(critical / SURFACE))) ** 2
        aged = lognormal(self.diffusion, of_diffusion) * REFERENCE_AGE**AGEING
        onset = (spread / aged) ** (1 / (1 - AGEING)) * lognormal((1, self.onset_error), of_error)
        return Members(cover, onset, lognormal(self.rate, of_rate))

    def chance_of_failing(self, members: Members, year: int) -> np.ndarray:
        """By sample, by the end of a year."""
        x, span = self.places[1 : self.columns - 1, 0], (self.columns - 1) * self.element
        by_strip = (len(members.cover), -1, self.bars_per_strip, self.columns)
        depth = (HEIGHT - members.cover - DIAMETER / 2).reshape(by_strip)
        scale = self.load[0] * self.load[1] * 6**0.5 / np.pi
        hazard = np.zeros(len(depth))
        for age in range(1, year + 1):
            force = members.area_left(age).reshape(by_strip) * np.pi / 4 * DIAMETER**2 * STEEL
            block = 1.7 * CONCRETE * WIDTH_PER_BAR * self.bars_per_strip
            moment = (force * depth).sum(axis=2) - force.sum(axis=2) ** 2 / block
            capacity = (moment[:, :, 1:-1] / (x * (span - x) / 2)).min(axis=(1, 2))
            hazard += np.exp(np.minimum((self.load[0] - capacity) / scale - np.euler_gamma, 50))
        return -np.expm1(-hazard)

    def document(self, observations: list[dict], collapse: bool = True) -> dict:
        def lognormal(moments: tuple[float, float], unit: str = "", field: bool = True) -> dict:
            law = {"dist": "lognormal", "mean": moments[0], "cov": moments[1], "unit": unit}
            return law | (
                {"field": {"model": self.model, "length": f"{self.length} mm"}} if field else {}
            )

        load = {"dist": "gumbel", "mean": self.load[0], "cov": self.load[1], "unit": "kN/m"}
        of_collapse = {
            "resistance": {"bending": {"model": "rectangular_block"}},
            "loads": {"actions": {"q": load | {"renewal": "1 year"}}},
        }
        return (of_collapse if collapse else {}) | {
            "member": {
                "span": f"{(self.columns - 1) * self.element} mm",
                "element_length": f"{self.element} mm",
                "width": f"{self.bars * WIDTH_PER_BAR} mm",
                "height": f"{HEIGHT} mm",
                "bars": self.bars,
                "bars_per_strip": self.bars_per_strip,
                "bar_diameter": f"{DIAMETER} mm",
                "cover": lognormal(self.cover, "mm"),
                "concrete_strength": f"{CONCRETE} MPa",
                "yield_strength": f"{STEEL} MPa",
            },
            "initiation": {
                "model": "duracrete",
                "diffusion": lognormal(self.diffusion, "mm^2/year"),
                "ageing": AGEING,
                "reference_age": "28 day",
                "surface_chloride": SURFACE,
                "critical_chloride": lognormal(self.critical, field=False),
                "model_error": lognormal((1, self.onset_error), field=False),
            },
            "corrosion": {"model": "uniform", "uniform": {"rate": lognormal(self.rate, "mm/year")}},
            "cracking": {"opening": OPENING, "spalling_width": f"{SPALLING_WIDTH} mm"},
            "observations": observations,
            "run": {"years": self.years},
        }


@dataclass(frozen=True)
class Survey:
    kind: str
    year: int
    cells: np.ndarray

    def law(self, members: Members):
        """Of the readings of some members, (sample, reading)."""
        there = Members(*(one[:, self.cells] for one in members))
        state = {"cracks": "cracked", "delamination": "spalled"}.get(self.kind, "corroding")
        is_so = there.reaching(state) < self.year
        if self.kind == "half_cell":
            return stats.norm(np.where(is_so, POTENTIALS[True], POTENTIALS[False]), 80.0)
        if self.kind == "section_loss":
            return stats.norm(1 - there.area_left(self.year), LOSS_ERROR)
        if self.kind == "current":
            passive, passive_std = log_moments(0.05, 1.0)
            std = np.where(is_so, log_moments(1, CURRENT_ERROR)[1], passive_std)
            return stats.lognorm(std, scale=np.where(is_so, there.rate / 0.0116, np.exp(passive)))
        return stats.bernoulli(np.where(is_so, DETECTION, FALSE_ALARM))

    def read(self, member: Members, rng: np.random.Generator) -> np.ndarray:
        return self.law(member).rvs((1, len(self.cells)), random_state=rng)[0].astype(float)

    def log_likelihood(self, members: Members, readings: np.ndarray) -> np.ndarray:
        """(sample, reading)."""
        law = self.law(members)
        return law.logpmf(readings) if hasattr(law.dist, "pmf") else law.logpdf(readings)

    def observation(self, slab: Slab, readings: np.ndarray) -> dict:
        header, keys = {
            "half_cell": ("potential [mV]", {}),
            "section_loss": ("loss", {"error": LOSS_ERROR}),
            "current": ("current [uA/cm2]", {"error": CURRENT_ERROR}),
        }.get(self.kind, ("seen", {"detection": DETECTION, "false_alarm": FALSE_ALARM}))
        rows = np.column_stack([slab.places[self.cells], readings]).tolist()
        table = [["x [mm]", "y [mm]", header], *rows]
        return {"kind": self.kind, "year": self.year, "table": table, **keys}
