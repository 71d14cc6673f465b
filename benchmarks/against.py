"""This checkout beside another, such as the last release: fields, margins and times of the shipped specs.

python benchmarks/against.py OTHER_CHECKOUT [SPEC ...] [--fields-only]

The two run by turns under the same interpreter. Not for Windows.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parents[1]
COMMAND = "from greco_opt.cli.main import main; main()"
FIELD = """
import sys, numpy as np, greco_opt
theta = np.concatenate([[0], np.geomspace(0.005, 6, 60)])[:, None]
spec, phi = greco_opt.load_spec(sys.argv[1]), np.arange(0, 360, 30)
beams = [each.name for each in spec.beam] or [None]
np.save(sys.argv[2], [greco_opt.analyze(spec, theta, phi, beam=beam).field for beam in beams])
"""


def run(checkout: Path, *arguments: object) -> tuple[float, float]:
    """Wall and CPU seconds of Python with these arguments, importing greco_opt from `checkout`."""
    command, start = [sys.executable, "-P", "-c", *map(str, arguments)], time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{arguments[1:]} failed in {checkout}.")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime


def compare(spec: Path, other: Path, fields_only: bool, scratch: Path) -> str:
    fields, designs = [], []
    for name, checkout in (("other", other), ("here", HERE)):
        run(checkout, FIELD, spec, scratch / f"{name}.npy")
        fields.append(np.load(scratch / f"{name}.npy"))
        if not fields_only and "mask" in tomllib.loads(spec.read_text()):
            wall, cpu = run(checkout, COMMAND, "optimize", spec, "--out", scratch / name)
            margin = json.loads((scratch / name / "summary.json").read_text())["goal_margin_db"]
            designs.append(f"{margin:+.3f} dB in {wall:.1f} s ({cpu:.1f} s of CPU)")
    difference = max(np.abs(fields[0] - fields[1]).max() / np.abs(fields[0]).max(), 1e-15)
    return f"| {spec.stem} | {20 * np.log10(difference):.0f} dB | {' | '.join(designs or ['', ''])} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("specs", nargs="*", type=Path)
    parser.add_argument("--fields-only", action="store_true")
    options = parser.parse_args()
    print("| spec | fields differ by | the other's design | this one's |\n|---|---|---|---|")
    for spec in options.specs or sorted((options.other / "specs").glob("*.toml")):
        with tempfile.TemporaryDirectory() as scratch:
            print(compare(spec, options.other.resolve(), options.fields_only, Path(scratch)), flush=True)


if __name__ == "__main__":
    main()
