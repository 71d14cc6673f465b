"""What the benchmarks that come in parts share."""

import argparse
import sys
import time
from pathlib import Path

# They take their antennas and references from the tests.
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))


def timed(function, *arguments, **options):
    """Its result, and its time in words."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*arguments, **options)
    return result, f"{time.perf_counter() - wall:.3g} s ({time.process_time() - cpu:.3g} s of CPU)"


def margins_in_words(result):
    return ", ".join(f"{each['name']} {each['worst_margin_db']:+.3f} dB" for each in result.summary["masks"])


def run_parts(description, *functions):
    """Run those that the command line names, or else all."""
    parts = {each.__name__: each for each in functions}
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}. Default: all.")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in chosen:
        print(parts[name].__doc__, flush=True)
        parts[name]()
