import re
from pathlib import Path

TESTS = Path(__file__).parents[1]


def test_every_clause_names_tests_that_exist():
    page = (TESTS.parent / "docs/compliance.md").read_text(encoding="utf-8")
    rows = [line for line in page.split("\n## ")[1].splitlines() if line.startswith("| ")][1:]
    named = [re.findall(r"`([\w/]+\.py)::(\w+)`", row) for row in rows]
    assert rows and all(named)
    sources = {file: (TESTS / file).read_text(encoding="utf-8") for tests in named for file, _ in tests}
    assert [name for tests in named for file, name in tests if f"\ndef {name}(" not in sources[file]] == []
