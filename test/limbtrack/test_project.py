"""What holds the project together: its lists of dependencies, and the links in its docs."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_colcon_user_gets_the_dependencies_of_the_wheel():
    listed = re.search(r"\ndependencies = \[(.*?)\n\]", (ROOT / "pyproject.toml").read_text(), re.DOTALL)[1]
    needed = [name for name in re.findall('"(.*)"', listed) if not name.startswith(("ros-", "xacro"))]
    assert (ROOT / "packaging" / "requirements-colcon.txt").read_text().splitlines()[1:] == needed


def test_every_link_in_the_docs_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert len(links) > 20
    assert [f"{page.name}: {link}" for page, link in links if not (page.parent / link).exists()] == []
