"""The files that belong beside another one, and that it cannot be read without."""

from pathlib import Path

SHAPEFILE_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


def sidecar_names(path: Path) -> list[Path]:
    """Where a file's sidecars may be, with extensions in either case. Only a .shp file has any."""
    suffixes = SHAPEFILE_SIDECARS if path.suffix.lower() == ".shp" else ()
    return [path.with_suffix(spelling) for suffix in suffixes for spelling in (suffix, suffix.upper())]


def sidecars(path: Path) -> dict[str, Path]:
    """Those that exist and are not empty, by their extensions in lower case."""
    found = [each for each in reversed(sidecar_names(path)) if each.is_file() and each.stat().st_size]
    return dict(sorted({each.suffix.lower(): each for each in found}.items()))
