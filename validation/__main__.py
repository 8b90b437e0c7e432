import json
import warnings

import pitfield
from pitfield.report.member import member_figure
from validation import hackl_koehler, members, point_systems, points
from validation.markdown import ROOT, case

# Written by scripts of their own, which take long or need measured data.
KEPT = ("trial", "shear_tests", "real_steel", "surveys")

warnings.simplefilter("ignore", pitfield.PitfieldWarning)
compared = pitfield.compare(case("reference_beam", {"run.target_cov": 0.005}))
members.picture(compared).savefig(ROOT / "docs" / "reference_beam.png", dpi=130)
girder = pitfield.run(case("girder", {"run.target_cov": 0.025}))
member_figure(json.loads(girder.attrs["member"])).savefig(ROOT / "docs" / "girder.png", dpi=110)
variants, findings = hackl_koehler.findings(hackl_koehler.run_variants())
page = (ROOT / "validation" / "page.md").read_text("utf-8")
filled = page.format(
    pits=members.pits(),
    reference_beam="\n\n".join(members.reference_beam(compared)),
    overloaded_beam=members.overloaded_beam(),
    variants=variants,
    findings=findings,
    ratio_by_shape=hackl_koehler.ratio_by_shape(),
    by_element_length=hackl_koehler.by_element_length(),
    marine_beam=members.marine_beam(),
    girder=members.girder(girder),
    point_systems=point_systems.point_systems(),
    **{name: (ROOT / "validation" / f"{name}.md").read_text("utf-8").strip() for name in KEPT},
    scatter=members.scatter_over_seeds(),
    moment_methods=points.moment_methods(),
    strauss=points.strauss(),
    corroding_slab=points.corroding_slab(),
)
(ROOT / "docs" / "validation.md").write_text(filled, "utf-8")
print("Wrote docs/validation.md")
