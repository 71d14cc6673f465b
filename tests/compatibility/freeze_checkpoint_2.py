"""`python -m tests.compatibility.freeze_checkpoint_2 FOLDER` records what release 3a87a87 added.

That is its interface, and studies of duals, beams and arrays. See `freeze.py`.
"""

import json
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import greco_opt
from tests import chain_samples
from tests.compatibility import freeze, interface

DUAL = chain_samples.dual()
ELEMENTS = {"kind": "array", "element": {"kind": "cos_q", "q": 4.0}, "offsets": [[-24, 0], [0, 0], [24, 0]]}


def beam(name, y):
    return {"name": name, "feed": {"kind": "cos_q", "q": 13.0, "position": [0.0, y, 360.0]}}


def cell(name, v, **limits):
    region = {"kind": "ellipse", "center_uv": [0.0, v], "size_deg": [2.0, 2.0]}
    return {"name": name, "beams": [name], "region": region, "min_gain_dbi": 24.0} | limits


CHANGES = {
    "dual": DUAL
    | {
        "subreflector": [DUAL["subreflector"][0] | {"shaping": {"control_points": [4, 4]}}],
        "mask": [*freeze.DISH["mask"], freeze.CEILING | {"required": True}],
    },
    "beams": {
        "feed": None,
        "beam": [beam("north", 40.0), beam("south", -40.0)],
        "mask": [cell("north", -0.1, min_isolation_db=15.0), cell("south", 0.1)],
    },
    "array": {"feed": ELEMENTS, "shaping.feed.excitations": "complex"},
}
CHANGES = {name: each | {"optimizer.trials": 1} for name, each in CHANGES.items()}
freeze.KILLED |= {f"killed_{name}": (each, (0, 2)) for name, each in CHANGES.items()}


def main(target):
    with tempfile.TemporaryDirectory() as temporary:
        scratch, margins = Path(temporary), {}
        for name, changes in CHANGES.items():
            greco_opt.optimize(freeze.dish(changes), scratch / f"finished_{name}")
            command = [sys.executable, "-m", __spec__.name, f"killed_{name}", scratch / f"killed_{name}"]
            assert subprocess.run(command, check=False).returncode == -signal.SIGKILL
        for folder in sorted(scratch.iterdir()):
            freeze.keep(folder, target / folder.name)
            result = greco_opt.resume(folder)
            margins[folder.name] = result.goal_margin_db
        studies = sorted(scratch.glob("killed*"))
        analysis = Path(__file__).with_name("format_1") / "analysis"
        listed = {
            "python": interface.python_names(result),
            "commands": interface.commands_and_flags(),
            "spec": interface.spec_keys(),
            "outputs": interface.output_keys(studies, interface.reported(analysis, scratch), scratch),
        }
        listed = {part: sorted(set(lines)) for part, lines in listed.items()}
    (target / "interface.json").write_text(json.dumps(listed, indent=1) + "\n")
    (target / "margins.json").write_text(json.dumps(margins, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else freeze.run_until_killed(*sys.argv[1:])
