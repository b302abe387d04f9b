"""The manual's catalogue against the package's."""

import re
from pathlib import Path

import bayeslife as bl
from bayeslife import generators

DOCS = Path(__file__).parents[2] / "docs"
SINGLE, PAIRS = ((DOCS / name).read_text(encoding="utf-8") for name in ("families.md", "pairs.md"))


def test_every_family_and_generator_is_documented():
    assert [name for name in bl.families()["name"] if f"`{name}`" not in SINGLE + PAIRS] == []
    assert [name for name in generators.__all__ if not re.search(rf"`g\.{name}\b", SINGLE + PAIRS)] == []


def test_parameters_and_scales_are_as_documented():
    rows = re.findall(r"^\| `(\w+)` \|([^|]*)\|.*\| (yes|no) \|$", SINGLE, flags=re.MULTILINE)
    documented = {name: (parameters.strip(), scale == "yes") for name, parameters, scale in rows}
    singles = bl.families().query("kind != 'pair'")
    assert documented == {row.name: (row.parameters, row.has_scale) for row in singles.itertuples()}
