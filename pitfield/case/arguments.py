"""What a user's functions may read, and what can be wrong with what they ask for."""

import keyword
from collections.abc import Iterator

from pitfield.case.functions import OWN, Function
from pitfield.case.initiation import OwnInitiation
from pitfield.case.layers import Layer
from pitfield.case.layout import Layout, split_face
from pitfield.case.member import MemberStudy, OwnBending, OwnShear
from pitfield.case.schema import Problem
from pitfield.errors import suggestion

#: Beside the inputs at a bar, for its loss.
OF_LOSS = ("age", "onset")
_OF_SECTION = ("width", "height", "concrete_strength", "area", "intact_area", "force", "depth")
#: Beside those of [inputs].
OF_MODE = {
    "bending": (*_OF_SECTION, "force_depth", "flange_width", "flange_thickness"),
    "shear": (*_OF_SECTION, "stirrup_area", "stirrup_force"),
}
_WORN = ("area", "force", "stirrup_area", "stirrup_force")
_UNIFORM = ("uniform_rate", "uniform_current", "uniform_factor", "uniform_decay")
_TAKEN = {
    *("cover", "bar_diameter", "yield_strength", *_UNIFORM, *OF_LOSS),
    *(*OF_MODE["bending"], *OF_MODE["shear"], *OwnInitiation.model_fields),
}


def of_resistance(spec: MemberStudy) -> dict[str, Function]:
    """By mode."""
    own = (OwnBending, OwnShear)
    return {mode: table.function for mode, table in spec.resistance if isinstance(table, own)}


def of_bars(spec: MemberStudy, layout: Layout) -> Iterator[tuple[Function, Layer, list[str]]]:
    """Each function of a bar with each layer that it applies to, and the names that it may read."""
    for layer in (one for one in layout.layers if one.corrodes):
        if layer.face.onset_function:
            yield layer.face.onset_function, layer, [*layer.arguments]
        if spec.corrosion.function:
            yield spec.corrosion.function, layer, [*OF_LOSS, *layer.arguments]


def name_problems(spec: MemberStudy) -> Iterator[Problem]:
    for name in spec.inputs:
        if not name.isidentifier() or keyword.iskeyword(name) or not name.isascii():
            yield f"inputs.{name}", "needs a name that a parameter can have, in plain letters."
        elif name in _TAKEN:
            yield f"inputs.{name}", "has the name of something that a function gets anyway."


def problems(spec: MemberStudy, layout: Layout) -> Iterator[Problem]:
    for function, layer, offered in of_bars(spec, layout):
        where = f" on the {layer.face.name} face" * (len(layout.faces) > 1)
        strength = spec.member.concrete_strength
        if strength and function.reads({"concrete_strength"} - {*offered}):
            yield function.place, "cannot read a field of concrete_strength at the stirrups."
        else:
            yield from _unknown(function, offered, where)
    for mode, function in of_resistance(spec).items():
        yield from _unknown(function, [*OF_MODE[mode], *spec.inputs], "")
        for name in function.reads(spec.inputs):
            if f"inputs.{name}" not in layout.drawn():
                text = (
                    f"is a field that each face draws anew, so {function.place} cannot read it "
                    "too. Give that an input of its own."
                )
                yield f"inputs.{name}", text
        if spec.corrosion.brittle_from is not None:
            yield "corrosion.brittle_from", f"cannot go with {function.place}. Put it in there."


def notes(spec: MemberStudy, layout: Layout) -> Iterator[str]:
    read, idle = set(), []
    for function, layer, offered in of_bars(spec, layout):
        keys = (layer.arguments[name] for name in function.reads(offered) if name not in OF_LOSS)
        read |= {split_face(layer.names[key])[0] for key in keys}
    for function in of_resistance(spec).values():
        read |= {f"inputs.{name}" for name in function.reads(spec.inputs)}
    for face in (one for one in layout.faces.values() if one.initiation == OWN):
        names = (name for key, name in face.initiation_names.items() if key != "model_error")
        idle += [split_face(name)[0] for name in names]
    idle += [f"inputs.{name}" for name in spec.inputs]
    if unread := [path for path in dict.fromkeys(idle) if path not in read]:
        yield f"No function reads {', '.join(unread)}."
    if spec.cracking and spec.corrosion.function:
        yield (
            "For cracking, the loss of corrosion.function is taken as even. If it is that of a "
            "pit, the cover cracks too early."
        )
    for function in of_resistance(spec).values():
        if spec.corrosion.model != "none" and not function.reads(_WORN):
            yield f"{function.place} reads no steel that corrodes, so corrosion does not weaken it."
    shear = of_resistance(spec).get("shear")
    if shear and spec.stirrups and not shear.reads(("stirrup_area", "stirrup_force")):
        yield f"The stirrups carry nothing: {shear.place} does not read them."


def _unknown(function: Function, offered: list[str], where: str) -> Iterator[Problem]:
    for name in (name for name in function.required if name not in offered):
        hint = suggestion(name, offered)
        yield function.place, f'reads "{name}", which the case does not give it{where}. {hint}'
    if not function.required and not function.reads(offered):
        yield function.place, f"reads nothing of the case. Use some of: {', '.join(offered)}."
