"""The words that laboratories and meters use in their tables."""

import re

EASTINGS = "easting, east, e, rechtswert, ostwert, utm e, utm x, utm easting"
NORTHINGS = "northing, north, n, hochwert, nordwert, utm n, utm y, utm northing"
# Rows and columns of a grid are counted, so they have no unit until the user gives their spacing.
COUNTED = {"x": "column, col", "y": "row, line, scan line"}

#: The other names of each column. A file's column is taken by the first line that has its name.
SYNONYMS = {
    "x": (
        "chainage, ch, station, stationing, distance, dist, distance along, along, longitudinal, "
        "x distance, distance x, x location, location x",
        EASTINGS,
        f"position, pos, {COUNTED['x']}",
    ),
    "y": (
        "offset, across, transverse, lateral, distance across, y distance, distance y, "
        "y location, location y",
        NORTHINGS,
        f"z, height, elevation, level, {COUNTED['y']}",
    ),
    "z": ("height, elevation, level",),
    "cover": (
        "concrete cover, cover depth, depth cover, cover thickness, rebar cover, bar cover, "
        "cover reinforcement, cover rebar, cover bar, cover steel, betondeckung, deckung, "
        "uberdeckung, betonuberdeckung, enrobage, dekking, betondekking, recubrimiento, "
        "copriferro, cobrimento, recobrimento, otulina",
        "rebar depth, bar depth, depth rebar, depth bar, depth reinforcement, depth steel",
        "depth",
    ),
    "profile": (
        "core, drill core, kern, bohrkern, carotte, testigo, carota, boorkern, profil",
        "hole, borehole, drill hole, bohrloch, specimen",
        "sample, probe, echantillon, muestra, monster",
        "location, test location, sample location, point, messstelle, id, name, label",
    ),
    "age": (
        "exposure, exposure time, exposure period, exposure duration, exposure age, time exposure, "
        "age sampling, age test, age testing, age coring, structure age, concrete age, alter, "
        "leeftijd, edad, eta, wiek",
        "time, duration",
    ),
    "built": (
        "year built, date built, built year, constructed, construction, construction year, "
        "construction date, year construction, date construction, cast, cast date, date cast, "
        "casting date, date casting, baujahr, bouwjaar, exposed, exposure start",
    ),
    "sampled": (
        "date sampled, year sampled, sampled date, sampling date, sample date, date sampling, "
        "sampling year, sampling, cored, date cored, coring date, date coring, drilled, "
        "probenahme, entnahmedatum, entnahme",
        "tested, test date, date tested, date test, survey date, inspection date, inspected",
        "date, datum",
    ),
    "depth": (
        "mid depth, depth mid, middepth, mean depth, average depth, avg depth, midpoint, "
        "depth midpoint, sample depth, sampling depth, slice depth, depth range, depth interval, "
        "depth increment, depth from surface, depth below surface, distance from surface, "
        "pit depth, max pit depth, maximum pit depth, deepest pit, tiefe, entnahmetiefe, "
        "tiefenstufe, profondeur, diepte, profundidad, profundidade, profondita, dybde, djup",
        "max depth, maximum depth, increment, interval",
    ),
    "depth_from": ("from, from depth, depth top, top depth, top, start depth, depth start, "
                   "depth min, min depth, von, tiefe von",),
    "depth_to": ("to, to depth, depth bottom, bottom depth, bottom, end depth, depth end, "
                 "depth max, max depth, bis, tiefe bis",),
    "chloride": (
        "cl, chlorides, total chloride, total chlorides, total cl, chloride total, cl total, "
        "acid soluble chloride, acid soluble cl, chlorid, chloridgehalt, cl gehalt, chlorure, "
        "chlorures, teneur en chlorures, chloridegehalte, cloruro, cloruros, cloruri, cloretos, "
        "klorid, chlorki",
    ),
    "structure": ("campaign, bridge, building, site", "series, study"),
    "bar": ("bar label, rebar, specimen", "sample, probe", "id, name, label"),
    "diameter": (
        "bar diameter, nominal diameter, original diameter, initial diameter, dia, durchmesser, "
        "nenndurchmesser, diametre, diametro",
    ),
    "length": (
        "gauge length, gage length, test length, free length, messlange",
        "bar length, specimen length, lange, longueur, longitud",
    ),
    "mass_loss": (
        "weight loss, loss mass, loss weight, gravimetric mass loss, masseverlust, massenverlust, "
        "perte de masse",
        "corrosion level, corrosion degree, degree corrosion",
    ),
    "force_loss": ("yield force loss, loss yield force, yield load loss, loss yield load",),
    "yield_force": ("yield load, force yield, load yield, fliesskraft, streckkraft",),
    "area": (
        "residual area, remaining area, section area, cross section, cross section area, "
        "cross sectional area, querschnitt, restquerschnitt",
    ),
    "potential": ("hcp, half cell, half cell potential, corrosion potential, ecorr, potenzial",),
    "seen": (
        "cracked, crack, cracks, cracking, delaminated, delamination, spalled, spalling, spall, "
        "hollow, damage, damaged, found, riss, risse, hohlstelle",
    ),
    "current": (
        "icorr, i corr, corrosion current, corrosion current density, current density, "
        "korrosionsstromdichte",
        "corrosion rate",
    ),
    "loss": ("section loss, area loss, loss section, loss area, mass loss, querschnittsverlust",),
    "moment": ("bending moment, max moment, moment max, maximum moment, m max, mmax",),
    "shear": ("shear force, max shear, shear max, maximum shear, v max, vmax",),
    "least_moment": ("min moment, moment min, minimum moment, lowest moment, m min, mmin",),
    "least_shear": ("min shear, shear min, minimum shear, lowest shear, v min, vmin",),
}  # fmt: skip

#: The middle of a slice, but never a specimen's deepest pit.
MEAN_DEPTHS = "mean depth, average depth, avg depth"

#: Headers that name a core and not a quantity, where each core has a column.
PLACES = "top, bottom, north, east, n, e"

#: Words that add nothing to a name: "Core ID" is "core", and "Chloride content" is "chloride".
FILLERS = frozenset(
    [
        "id",
        "no",
        "nr",
        "number",
        "name",
        "ref",
        "reference",
        "code",
        "content",
        "concentration",
        "ion",
        "ions",
        "measured",
        "reading",
        "readings",
        "value",
        "values",
        "result",
        "results",
        "coordinate",
        "coord",
        "position",
        "pos",
        "axis",
        "of",
        "the",
        "at",
    ]
)

#: Columns of a laboratory's sheet that are no core's, where each core has a column.
OTHER_QUANTITIES = frozenset(
    [
        "ph",
        "moisture",
        "water",
        "humidity",
        "temperature",
        "temp",
        "mass",
        "weight",
        "density",
        "porosity",
        "sulfate",
        "sulphate",
        "thickness",
        "limit",
        "lod",
        "loq",
        "uncertainty",
        "error",
        "threshold",
        "critical",
        "remark",
        "remarks",
        "note",
        "notes",
        "comment",
        "comments",
        "slice",
        "layer",
        "no",
        "nr",
        "number",
        "index",
    ]
)

_OF = r"( (of|all|value|values|reading|readings|cover|chloride|cl|depth|potential|mm|cm|in|mv))*"
SUMMARY = re.compile(
    r"((overall|arithmetic|row|column|grand|sample) )?"
    r"(mean|average|avg|ave|median|min|minimum|max|maximum|count|sum|(sub)?total|"
    r"(st|std|stand|standard) ?(dev|deviation|error)( [sp])?|std|sd|variance|cov|cv|c o v|"
    r"(coefficient|coeff) (of )?(variation|var)|(no|number) of \w+|characteristic|"
    r"\d+ ?(th )?(percentile|fractile|quantile)|mittelwert|mittel|standardabweichung|stabw|anzahl|"
    r"moyenne|ecart type|gemiddelde|media|promedio|minimalwert|maximalwert|standardabw)"
    rf"{_OF}|(mean|average)( (of|all|the|\d+))* (cores|profiles|samples|readings|values|points)|"
    r"(mean|average)( plus| minus)?( \d+)* ?(sd|s|std|σ)"
)
#: These are summaries only beside another, since "N" may as well be the north face.
DOUBTFUL_SUMMARY = re.compile(rf"(n|s|σ|μ|range|var){_OF}")

#: Words for what was asked for, and not measured.
INTENDED = frozenset(
    {"nominal", "nom", "design", "specified", "required", "target", "limit", "threshold", "soll"}
)

#: Among these, "average" is a rating of condition.
RATINGS = frozenset({"good", "poor", "fair", "bad", "very good", "very poor"})

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "---", "–", "—", "?", "#n/a"}
    | {"#nv", "n/m", "n.m.", "missing", "no data", "no reading", "no bar", "not tested"}
)
YES_OR_NO = dict.fromkeys(
    ["yes", "y", "true", "x", "ja", "wahr", "oui", "cracked", "delaminated", "spalled", "hollow"],
    1.0,
) | dict.fromkeys(["no", "n", "false", "nein", "falsch", "non", "none", "sound", "intact"], 0.0)
#: Below a limit that the cell does not give.
UNDETECTED = re.compile(r"n\.? ?d\.?|n\.n\.|bdl|not detected|trace|< ?(lod|loq|dl|mdl|bg|nwg)")
DITTO = frozenset({'"', "''", "〃", "”", "ditto", "do."})
