"""Random choices from which the families put a member together."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from validation.trial.answers.member import Member
from validation.trial.answers.quantities import Document
from validation.trial.drafts import Draft, entry, put, short
from validation.trial.scaling import Unfit

T = TypeVar("T")

# The renewal of each random action in years; 0 is never.
ACTION_SETS = {
    "fixed load": (),
    "none renewing": (0,),
    "one renewing": (1,),
    "one slow": (4,),
    "nested two": (1, 5),
    "lifelong and yearly": (0, 1),
    "non-nested": (2, 3),
    "correlated pair": (1, 1),
    "nested three": (1, 2, 6),
    "non-nested three": (1, 3, 5),
    "correlated pair and a third": (1, 1, 5),
}
SIMPLE_SETS = ("fixed load", "none renewing", "one renewing", "one renewing", "nested two")
BROAD_SETS = (*SIMPLE_SETS[1:], "non-nested", "correlated pair")


class Choices:
    """A draft, and the random choices that fill it."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.document: Document = {}
        self.draft = Draft(self.document)

    def pick(self, options: Sequence[T]) -> T:
        return options[self.rng.integers(len(options))]

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def between(self, low: float, high: float) -> float:
        """Evenly on a logarithmic scale."""
        return short(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def note(self, trait: str) -> None:
        self.draft.traits.append(trait)

    def set(self, path: str, value: Any) -> None:
        put(self.document, path, value)

    @staticmethod
    def law(mean: float, cov: float, unit: str | None = None) -> Document:
        return {"dist": "lognormal", "mean": mean, "cov": cov} | ({"unit": unit} if unit else {})


class Builder(Choices):
    """Starts from a simply supported member without scatter, to which a family adds its own."""

    def __init__(
        self,
        rng: np.random.Generator,
        *,
        strips: int,
        bars: int,
        together: bool,
        elements: int,
        years: int,
        mechanism: str,
        element: int | None = None,
    ) -> None:
        super().__init__(rng)
        self.years, self.mechanism = years, mechanism
        self.strips, self.elements = strips, elements
        self.own_bars = 1 if together else bars
        self.element = element or round(self.between(4000, 9000) / elements / 50) * 50
        self.span, self.width = self.element * elements, 150 * bars * strips
        self.pitch = self.width / (strips * self.own_bars)
        self.axes = 0  # the variables that one section reads
        member = {
            "span": f"{self.span} mm",
            "element_length": f"{self.element} mm",
            "bars": bars * strips,
            "bars_per_strip": bars,
            "bars_corrode": "together" if together else "separately",
            "width": f"{self.width} mm",
            "bar_diameter": f"{self.pick([12, 16, 20, 25])} mm",
            "height": f"{self.pick([350, 450, 600])} mm",
            "cover": f"{self.pick([35, 40, 50])} mm",
            "concrete_strength": "35 MPa",
            "yield_strength": "550 MPa",
        }
        self.document |= {"member": member, "corrosion": {"model": "none"}}
        self.set("run.years", years)
        if mechanism != "shear":
            self.set("resistance.bending.model", self.pick(["rectangular_block", "bilinear"]))
        if mechanism != "bending":
            shear = {"model": "critical_shear_crack", "aggregate_size": "16 mm", "model_error": 1.0}
            self.set("resistance.shear", shear)
        self.note(f"{strips}×{elements + 1} sections")
        self.note(f"{bars} bar{'s' * (bars > 1)}{' together' * together}")
        self.note(mechanism)

    def vary(self, path: str, dist: str, cov: float, field: Document | None = None) -> None:
        """Gives a fixed quantity a distribution about its value. A factor that is absent is 1."""
        table, _, key = path.rpartition(".")
        number, _, unit = str(entry(self.document, table).get(key, 1)).partition(" ")
        law: Document = {"dist": dist, "mean": float(number), "cov": cov}
        self.set(path, law | ({"unit": unit} if unit else {}) | ({"field": field} if field else {}))
        self.axes += self.own_bars if field else 1
        if field:
            self.note(f"{key} {field['model']}{' with floor' * ('floor' in field)}")

    def field(self) -> Document:
        """Any model, from well below a cell to well beyond the member."""
        model = self.pick(["gaussian", "exponential", "matern", "spherical"])
        along = self.between(self.element / 4, 4 * self.span)
        widest = 3 * self.width
        if self.strips > 100 and model != "gaussian":
            widest = 30 * self.pitch  # the product refuses long ones on a large grid
        elif self.strips > 100:
            widest = self.width / 2
        across = self.between(self.pitch / 4, widest)
        field: Document = {"model": model, "length": [f"{along} mm", f"{across} mm"]}
        if along <= widest and self.chance(0.3):
            field["length"] = f"{along} mm"
        if model == "matern":
            field["smoothness"] = self.pick([0.7, 1.0, 1.5, 2.5])
        if self.chance(0.25):
            field["floor"] = self.between(0.1, 0.7)
        return field

    def mean_table(self, path: str, spread: float) -> None:
        law = entry(self.document, path)
        x, y = np.meshgrid(np.linspace(0, self.span, 4), np.linspace(0, self.width, 3))
        means = law.pop("mean") * (1 + spread * self.rng.uniform(-1, 1, x.size))
        law["mean_table"] = "means.csv"
        self.draft.tables["means.csv"] = {
            "x [mm]": x.ravel().round().tolist(),
            "y [mm]": y.ravel().round().tolist(),
            f"mean [{law['unit']}]": [short(mean, 4) for mean in means],
        }
        self.note("mean table")

    def actions(self, name: str, small: bool = False) -> None:
        """`small` leaves them little scatter."""
        actions: Document = {"dead": f"{self.between(3, 30)} kN/m"}
        for number, renewal in enumerate(ACTION_SETS[name]):
            dist = self.pick(["gumbel", "gumbel", "lognormal", "gamma", "normal", "weibull"])
            broadest = 0.8 if dist in ("lognormal", "gamma") else 0.3
            cov = self.between(0.02, 0.08) if small else self.between(0.1, broadest)
            action = {"dist": dist, "mean": self.between(2, 10), "cov": cov, "unit": "kN/m"}
            actions["abc"[number]] = action | ({"renewal": f"{renewal} year"} if renewal else {})
        self.note(name)
        if self.years > 1 and self.chance(0.25):
            trend = self.pick([f"{self.between(0.1, 1)} %/year", "0.02 kN/m/year"])
            if "a" in actions:
                actions["a"]["trend"] = trend
            else:
                actions["dead"] = {"value": actions["dead"], "trend": trend}
            self.note("trend")
        self.set("loads.actions", actions)
        if name.startswith("correlated"):
            self.correlate("loads.actions.a", "loads.actions.b", self.pick([-0.4, 0.3, 0.5, 0.8]))
        if 1 in ACTION_SETS[name] and self.chance(0.3):
            self.set("run.target_beta_annual", 4.2)
            self.note("annual target")

    def correlate(self, first: str, second: str, rho: float) -> None:
        pair = {"between": [first, second], "rho": rho}
        self.document.setdefault("correlations", []).append(pair)

    def model_error(self, small: bool) -> None:
        """On the load, or on one mechanism."""
        paths = ["loads", *(f"resistance.{name}" for name in self.document["resistance"])]
        cov = self.between(0.005, 0.03) if small else self.between(0.05, 0.18)
        self.vary(f"{self.pick(paths)}.model_error", "lognormal", cov)

    def slight_scatter(self) -> None:
        axes = self.axes
        self.set("loads.unit_weight", "25 kN/m^3")
        self.vary("loads.unit_weight", "normal", 0.02)
        self.vary("member.bar_diameter", "normal", 0.005)
        self.axes = axes

    def background(self, most_axes: int) -> None:
        """The actions and the scatter common to all sections, which half the time are small."""
        small = self.chance(0.5)
        name = self.pick(SIMPLE_SETS if small else BROAD_SETS)
        if self.axes >= most_axes and name == "fixed load":
            name = "one renewing"
        self.actions(name, small)
        if self.axes < most_axes and (name == "fixed load" or self.chance(0.7)):
            self.model_error(small)
        if small:
            self.note("small scatter")
        elif self.chance(0.3):
            self.slight_scatter()

    def finish(self) -> Draft:
        if self.mechanism != "bending":
            depth = Member(self.document, self.draft.tables).mean_depth
            if abs(depth % self.element - self.element / 2) < 20:
                raise Unfit("which element holds the mean d is a matter of rounding")
        return self.draft
