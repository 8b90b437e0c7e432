"""Values from the papers, and from separate NumPy and OpenTURNS calculations."""

BEAM_YEARS = [1, 25, 30, 40, 50]

#: Independent: pf in those years, the RMS of the failure location in m, and the mean area loss.
REFERENCE_BEAM = {
    "none": (1.31e-5, 1.69e-4, 2.03e-4, 2.70e-4, 3.37e-4, 0.11, 0.0),
    "deepest_pit": (1.31e-5, 1.69e-4, 2.05e-4, 2.78e-4, 3.59e-4, 0.12, 0.029),
    "uniform": (1.31e-5, 1.73e-4, 2.14e-4, 3.29e-4, 5.98e-4, 0.379, 0.057),
    "smeared": (1.31e-5, 1.73e-4, 2.19e-4, 4.12e-4, 1.12e-3, 0.35, 0.096),
    "pit_pattern": (1.31e-5, 1.90e-4, 2.85e-4, 9.59e-4, 3.96e-3, 0.45, 0.131),
}

#: Independent: the girder's pf and its relative error by year, and the shares of its failures.
GIRDER = {1: (3.28e-5, 0.003), 25: (4.36e-4, 0.003), 50: (9.54e-4, 0.005), 70: (5.33e-3, 0.009)}
GIRDER_SHARES = {"sagging": 0.20, "hogging": 0.15, "shear": 0.64}

_TABLE_7 = {
    "critical_chloride": "1.2 kg/m^3",
    "surface_chloride": "9 kg/m^3",
    "cover": "80 mm",
    "diffusion": "31.536 mm^2/year",
    "ageing": 0.2,
}


def _random_only(*names: str) -> dict[str, object]:
    return {f"variables.{name}": mean for name, mean in _TABLE_7.items() if name not in names}


_CONTENTS = ("critical_chloride", "surface_chloride")

#: The moment-method paper: a case, its changes, and β by FORM, Breitung, Tvedt and Monte Carlo.
MOMENT_METHODS = {
    "Schiessl's example": ("chloride_point", {}, (2.2570, 2.3019, 2.3092, 2.3078)),
    "Table 7, A": ("chloride_averaged", _random_only(*_CONTENTS), (2.0068, 2.0068, 2.0068, 2.0067)),
    "Table 7, B": (
        "chloride_averaged",
        _random_only("cover", "diffusion"),
        (1.1545, 1.1659, 1.1708, 1.1707),
    ),
    "Table 7, C": (
        "chloride_averaged",
        _random_only(_CONTENTS[0], "diffusion"),
        (1.3999, 1.4043, 1.4057, 1.4060),
    ),
    "Table 7, D": (
        "chloride_averaged",
        _random_only(*_CONTENTS, "diffusion"),
        (1.3519, 1.3645, 1.3688, 1.3693),
    ),
    "Table 7, E": (
        "chloride_averaged",
        {"variables.ageing": 0.2},
        (1.0115, 1.0162, 1.0186, 1.0184),
    ),
    "Table 7, F": ("chloride_averaged", {}, (0.9558, 0.9603, 0.9628, 0.9625)),
}

_DEEPER = {"variables.d_1.mean": 0.042}

#: Strauss et al. (2022): a case, its changes, and Cornell's index in the paper and independently.
STRAUSS = {
    "Slab, C30/37, d_1 = 32 mm": ("strauss_slab", {}, 4.75, 4.74),
    "Slab, CoV of d_1 = 0.30": ("strauss_slab", {"variables.d_1.cov": 0.3}, 4.52, 4.51),
    "Slab, d_1 = 42 mm": ("strauss_slab", _DEEPER, None, 4.52),
    "Slab, d_1 = 42 mm, 40 % of the steel lost": (
        "strauss_slab",
        _DEEPER | {"variables.steel_loss": 0.4},
        3.72,
        3.75,
    ),
    "Anchor, class 0": ("strauss_anchor_class0", {}, 4.91, 4.908),
    "Anchor, class 1": ("strauss_anchor", {}, 4.68, 4.676),
    "Anchor, class 2": ("strauss_anchor_class2", {}, 3.99, 3.995),
    "Chloride, CEM III/B, D = 60": ("strauss_chloride", {}, 1.56, 1.49),
    "Chloride, CEM III/B, D = 95": (
        "strauss_chloride",
        {"variables.diffusion.mean": 95},
        0.94,
        0.91,
    ),
    "Carbonation, CEM I, k = 3": ("strauss_carbonation", {}, 2.9, 3.41),
    "Carbonation, CEM I, k = 4": (
        "strauss_carbonation",
        {"variables.carbonation_rate.mean": 4},
        2.44,
        2.84,
    ),
    "Carbonation, CEM II/B": ("strauss_carbonation_cem2", {}, 1.9, None),
    "Carbonation, CEM III/B": ("strauss_carbonation_cem3", {}, 1.59, None),
}

#: The corroding slab: by rate in mm/year and year, FORM's index in the paper and independently.
CORRODING_SLAB = {
    (0.05, 20): (2.7, 2.84),
    (0.06, 20): (2.6, 2.63),
    (0.07, 20): (2.4, 2.42),
    (0.08, 20): (2.3, 2.19),
    (0.09, 20): (2.2, 1.96),
    (0.10, 20): (2.0, 1.71),
    (0.12, 20): (1.6, 1.18),
    (0.05, 50): (1.5, 1.04),
}
