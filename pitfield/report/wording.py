"""Plain words for the keys and the labels of a case."""

import re

_NAMES = {
    "form": "FORM",
    "breitung": "SORM (Breitung)",
    "tvedt": "SORM (Tvedt)",
    "monte_carlo": "Monte Carlo",
    "latin_hypercube": "Latin hypercube",
    "cornell": "Cornell",
    "duracrete": "DuraCrete",
    "half_cell": "half-cell",
}
_KEYS = {
    "built": "year built",
    "behind": "further in than the cover by",
    "x": "along the member",
    "y": "across the member",
    "cov": "CoV",
    "std": "standard deviation",
    "crs": "coordinate system",
    "rho": "coefficient",
    "beta": "index β",
    "target_cov": "relative error to reach",
    "target_beta": "target index",
    "target_beta_annual": "annual target index",
    "max_samples": "most samples",
    "ageing": "ageing exponent",
    "diffusion": "diffusion coefficient",
    "opening": "crack width per radius lost",
    "detection": "chance of detection",
    "false_alarm": "chance of a false alarm",
    "gamma_g": "γ_G",
    "gamma_q": "γ_Q",
    "gamma_c": "γ_C",
    "gamma_s": "γ_S",
    "gamma_v": "γ_V",
    "gamma_def": "γ_def",
}
_OF_THE_USER = ("variables", "actions", "layers")  # tables whose keys are the user's own names
_COUNTED = {"observations": "observation", "limits": "limit", "correlations": "correlation"}
# The notes are written for whoever runs the case. The page's reader has no command line.
_IN_NOTES = {
    r"Raise run\.\w+; --resume continues from here\.": "It needs more samples.",
    r"at (?:max_)?samples = ([\d,]+)": r"after \1 samples",
    r" Set run\.target_beta_annual to seek it\.": " It is sought only with an annual target.",
    r"add \[resistance\.\w+\]": "add it to the case",
    r"\bpf_annual\b": "the annual probability",
    r"\bbeta as\b": "β as",
    r"\bfalse_alarm\b": "the chance of a false alarm",
}
_LABELS_IN_NOTES = (
    r"\b(pit_pattern|deepest_pit|pitting_factor|importance_sampling|monte_carlo|latin_hypercube)\b"
    r"|\b(form|breitung|tvedt|cornell)(?=[:,])"
)


def named(label: str) -> str:
    """A model, a method or another of a case's choices."""
    return _NAMES.get(label, label.replace("_", " "))


def path_in_words(path: str) -> list[str]:
    """A word or two for each step. Entries of a list count from 1."""
    keys, words = path.split("."), list[str]()
    for parent, key in zip(["", *keys], keys, strict=False):
        if parent in _OF_THE_USER:
            words.append(key)
        elif key.isdecimal() and words:
            words[-1] = f"{_COUNTED.get(parent, words[-1])} {int(key) + 1}"
        else:
            words.append(_KEYS.get(key, key.replace("_", " ")))
    return words


def varied_in_words(path: str) -> str:
    """Such as "cover, mean"."""
    words = path_in_words(path)
    return ", ".join(words[words[0] in ("member", "variables", "run") :])


def note_in_words(note: str) -> str:
    for pattern, words in _IN_NOTES.items():
        note = re.sub(pattern, words, note)
    return re.sub(_LABELS_IN_NOTES, lambda match: named(match[0]), note)


def capital(text: str) -> str:
    """β and pf are symbols, and keep their case."""
    return text if text.startswith(("pf", "β", "γ")) else text[:1].upper() + text[1:]


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def years(count: float) -> str:
    return f"{count:.0f} year" + "s" * (count != 1)
