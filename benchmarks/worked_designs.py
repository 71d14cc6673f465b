"""Follow the worked designs at full size, and check the margins that their pages quote.

    python benchmarks/worked_designs.py [PAGE ...] [--keep FOLDER]

It fails if a verdict differs, or a margin by over 0.1 dB. A required mask that does not bind may end with
any margin, so only its verdict counts. `python -m scripts.designs FOLDER` then draws the pages' pictures.
"""

import argparse
import re
import subprocess
import tempfile
import time
from pathlib import Path

import parts  # noqa: F401  It puts the repository on the path.

from scripts.designs import DOCS, PICTURES, follow

TOLERANCE_DB = 0.1
MARGIN = re.compile(
    r"(?m)(^Aperture limit|^Cost of the shaping limits|The goal margin is|^\S.*?(?= {3,}(?:pass|FAIL)))"
    r" +(?:pass|FAIL)? *([+-]?\d+\.\d+) dB(.*price 0\.000)?"
)


def margins(text):
    """By name: the dB, and whether any margin of that sign will do."""
    return {name: (float(db), bool(is_free)) for name, db, is_free in MARGIN.findall(text)}


def differences(page, folder):
    """How many of a page's quoted margins the commands do not give."""
    printed, verdicts = {}, []

    def run(line):
        start = time.perf_counter()
        output = subprocess.run(line, cwd=folder, check=True, capture_output=True, text=True).stdout
        print(f"{time.perf_counter() - start:6.1f} s  {' '.join(line)}", flush=True)
        printed.update(margins(output))

    def quote(text):
        for name, (quoted_db, is_free) in margins(text).items():
            found_db = printed[name][0]
            is_near = is_free or abs(found_db - quoted_db) <= TOLERANCE_DB
            verdicts.append(is_near and found_db * quoted_db >= 0)
            word = "ok" if verdicts[-1] else "DIFFERS"
            print(f"{word:>8}  {name}: {found_db:+.2f}, quoted {quoted_db:+.2f} dB")

    folder.mkdir(parents=True)
    follow(DOCS / "designs" / f"{page}.md", folder, run, quote)
    assert verdicts, f"{page} quotes no margin"
    return verdicts.count(False)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pages", nargs="*", default=PICTURES, help=f"Default: {', '.join(PICTURES)}")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="Keep the runs there.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        if count := sum(differences(page, folder / page) for page in arguments.pages):
            raise SystemExit(f"{count} of the quoted margins differ.")


if __name__ == "__main__":
    main()
