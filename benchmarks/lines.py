"""Lines of code in `em` and `synthesis`, without docstrings, comments or blank lines.

python benchmarks/lines.py [CHECKOUT]
"""

import ast
import sys
from pathlib import Path


def code_lines(path: Path) -> int:
    text, skipped = path.read_text(), set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str):
            skipped.update(range(node.lineno, node.end_lineno + 1))
    lines = (line.strip() for number, line in enumerate(text.splitlines(), 1) if number not in skipped)
    return sum(bool(line) and not line.startswith("#") for line in lines)


if __name__ == "__main__":
    root = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1]) / "greco_opt"
    counts = {name: sum(map(code_lines, (root / name).rglob("*.py"))) for name in ("em", "synthesis")}
    print(counts, sum(counts.values()))
