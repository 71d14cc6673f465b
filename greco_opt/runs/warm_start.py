"""The files that a new study keeps of the design that it starts from.

The numerical layers are imported late, so that a study without one makes its folder at once.
"""

import os
from pathlib import Path
from typing import Any

from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import read_bytes
from greco_opt.runs.names import SURFACE, WARM_START
from greco_opt.spec.beams import beam_names, feeds_of, with_feed_changes
from greco_opt.spec.model import Spec
from greco_opt.spec.sections.settings import FeedRanges

_WIDTH_KEYS = ("taper_db", "q", "q_e", "q_h")


def warm_start_files(source: Any) -> dict[str, bytes]:
    """File contents by their names in the run's folder, the main reflector's first.

    Args:
        source: A run's folder, a surface file, a geomdl surface in metres, or None.

    Raises:
        InputError: It cannot be read, or holds no single smooth surface.
    """
    if source is None:
        return {}
    if not isinstance(source, str | os.PathLike):
        files = {SURFACE: _of_geomdl(source)}
    elif (path := Path(source)).is_dir():
        files = _of_run(path)
    else:
        files = {path.name: read_bytes(path)}
    return {f"{WARM_START}/{name}": content for name, content in files.items()}


def with_earlier_feeds(spec: Spec, source: Any) -> Spec:
    """`spec`, with each feed setting that it frees starting from its value in the run's folder `source`.

    A setting that the earlier study chose, and that cannot be carried over, gets a warning. Any other kind
    of `source` has no feed, and changes nothing.
    """
    if not isinstance(source, str | os.PathLike) or not Path(source).is_dir():
        return spec
    from greco_opt.build.case import Case
    from greco_opt.runs.folder import open_design, spelt_out

    earlier = spelt_out(open_design(source))
    if earlier.shaping.feed == FeedRanges():
        return spec
    own, changes, lost = spelt_out(Case(spec)), {}, set()
    before = dict(zip(beam_names(earlier) or ("",), feeds_of(earlier), strict=True))
    for beam, (name, feed) in enumerate(zip(beam_names(own) or ("",), feeds_of(own), strict=True)):
        chosen = _settings(before.get(name), earlier.shaping.feed)
        changes[beam] = _carried(feed, own.shaping.feed, chosen)
        after = feed.model_copy(update=changes[beam])
        lost |= {key for key, value in chosen.items() if getattr(after, key, None) != value}
    if lost:
        warn(
            f"The design in {source} has its own feed.{', feed.'.join(sorted(lost))}, and this spec's feed "
            "starts otherwise. To start from that feed, free the same keys in [shaping.feed], or copy them "
            "from its design.toml."
        )
    return with_feed_changes(own, changes) if any(changes.values()) else spec


def _settings(feed: Any, free: FeedRanges) -> dict[str, Any]:
    """Those of a feed's keys that `free` lets the optimiser change, with their values."""
    keys = [key for key in ("position", "aim", "excitations") if free.frees(key)]
    keys += _WIDTH_KEYS if free.taper_db else ()
    return {key: value for key in keys if (value := getattr(feed, key, None)) is not None}


def _carried(feed: Any, free: FeedRanges, chosen: dict[str, Any]) -> dict[str, Any]:
    """New values for the keys of `feed`: what `free` lets it take of the `chosen` ones."""
    keys = {}
    for key, own in _settings(feed, free).items():
        value = chosen.get(key, own)
        if key in ("position", "aim"):
            ranges = getattr(free, key)
            keys[key] = tuple((value if getattr(ranges, axis) else own)[i] for i, axis in enumerate("xyz"))
        elif key != "excitations":
            keys[key] = value
        elif len(value) == len(own):
            levels = value if free.excitations == "complex" else own
            keys[key] = tuple((level[0], pair[1]) for level, pair in zip(levels, value, strict=True))
    return keys


def _of_geomdl(surface: Any) -> bytes:
    from greco_opt.formats.shapes.nurbs import geomdl_json, geomdl_patches

    patch, *others = geomdl_patches(surface)
    if others:
        raise InputError("warm_start has several patches. Save them to a file, and give its path.")
    return geomdl_json(patch).encode()


def _of_run(folder: Path) -> dict[str, bytes]:
    from greco_opt.geometry.exchange.export import surface_json
    from greco_opt.runs.folder import open_design, surface_names

    antenna, files = open_design(folder).antenna, {}
    for name, reflector in zip(surface_names(len(antenna.reflectors) - 1), antenna.reflectors, strict=True):
        if (text := surface_json(reflector, min(antenna.wavelengths))) is None:
            raise InputError(f"The surface in {folder} is a mesh. Give --from the mesh's own file.")
        files[name] = text.encode()
    return dict(reversed(files.items()))
