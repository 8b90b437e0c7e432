"""A loss of steel of your own, beside the built-in one: it speeds up once the cover cracks."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pitfield

CASE = Path(__file__).parents[1] / "cases" / "reference_beam.toml"


def faster_once_cracked(age, uniform_rate, cover, bar_diameter, speeding):
    """The share of the area lost, `age` years after onset. All are arrays, in mm and years."""
    at_first_crack = (7.53 + 9.32 * cover / bar_diameter) / 1000
    radius = uniform_rate * age
    radius += (speeding - 1) * np.maximum(radius - at_first_crack, 0)
    return 1 - np.maximum(1 - 2 * radius / bar_diameter, 0) ** 2


def main(samples: int = 25_000, out: Path = Path("outputs/examples")) -> None:
    own = {
        "corrosion.function": faster_once_cracked,
        "inputs.speeding": {"dist": "lognormal", "mean": 2, "cov": 0.25},  # assumed
    }
    case = pitfield.load_case(CASE, own)
    results = pitfield.compare(case, ["none", "uniform", "own"], samples=samples)

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    pitfield.figures.probability(results, left)
    pitfield.figures.ratio(results, right)
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "own_models.png", dpi=110)
    plt.close(figure)


if __name__ == "__main__":
    main()
