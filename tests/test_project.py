"""The architecture and the manual say what the code does."""

import ast
import re

import pytest

import pitfield
from pitfield.case import schema
from pitfield.results.schema import _MEANINGS
from tests.helpers import ROOT

LAYERS = [
    "physics",
    "stochastic",
    "tables",
    "case",
    "member",
    "reliability",
    "results",
    "fitting",
    "studies",
    "simulation",
    "report",
    "cli",
]


def documented(page):
    return set(re.findall(r"\w+", (ROOT / "docs" / page).read_text("utf-8")))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    above = {f"pitfield.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]}
    files = list((ROOT / "pitfield" / layer).rglob("*.py"))
    assert files
    for path in files:
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        imported = {
            ".".join(node.module.split(".")[:2])
            for node in nodes
            if isinstance(node, ast.ImportFrom)
        }
        assert not imported & above, path


def test_the_estimator_knows_no_concrete():
    physical = r"pitfield\.(physics|member\.(bending|shear|corrosion|steel))"
    for path in (ROOT / "pitfield" / "reliability" / "member").glob("*.py"):
        assert not re.search(physical, path.read_text("utf-8")), path


def test_every_case_key_is_documented():
    assert pitfield.load_case  # defines every table
    tables = [schema.Table]
    for table in tables:
        tables += table.__subclasses__()
    keys = {key for table in tables for key in table.model_fields} - {"values"}
    assert len(keys) > 100 and keys <= documented("case-files.md")


def test_every_result_and_public_name_is_documented():
    assert set(_MEANINGS) <= documented("results.md")
    names = set(pitfield.__all__) - {"__version__"}
    assert names | set(pitfield.figures.__all__) <= documented("interface.md")
    assert all(getattr(pitfield, name) is not None for name in names)


def test_links_between_pages_lead_somewhere():
    links = 0
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target, links = page.parent / (file or page.name), links + 1
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
                names = [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
                assert anchor in names, (page, anchor)
    assert links > 30
