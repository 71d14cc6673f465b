"""The 3-D view: one HTML file that holds plotly.js and a figure for it, and needs no network.

The figure is written as plain JSON, since Plotly's Python classes take longer to import than all of this.
"""

import base64
import html
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import GrecoError
from greco_opt.em.antenna import Antenna
from greco_opt.em.sources.array import ArraySource
from greco_opt.report.figures.drawing import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from greco_opt.report.page import template
from greco_opt.report.text import shortened
from greco_opt.report.view.shapes import MAX_TRIANGLES, Facets, Rays, beam_rays, mesh_facets, reflector_facets

Trace = dict[str, Any]

_BEAM_COLORS = (ORANGE, GREEN, VERMILION, BLUE)
_HOVER = "%{x:.4f}, %{y:.4f}, %{z:.4f} m"

_BODY_LABELS = {
    "shadow": ("blockage", GREY),
    "black": ("blockage that absorbs", "#333333"),
    **dict.fromkeys(("rod", "plate"), ("blockage that scatters", GREY)),
}


def view_html(name: str, antenna: Antenna, models: Sequence[str] = ()) -> bytes:
    """The UTF-8 page that shows `antenna`, under the run's `name`. `models` are its `body_models`.

    Raises:
        GrecoError: If Plotly is not installed.
    """
    parts = [*(reflector.surface for reflector in antenna.reflectors), *antenna.bodies]
    page = template().environment.get_template("view.html")
    text = page.render(
        name=name,
        figure=view_figure(antenna, models),
        has_bodies=bool(antenna.bodies),
        is_coarsened=any(len(getattr(part, "triangles", ())) > MAX_TRIANGLES for part in parts),
    )
    # Megabytes of script are quicker to insert as bytes than to pass through the template.
    return text.encode().replace(b"<!-- plotly.js -->", _plotly_js(), 1)


def view_figure(antenna: Antenna, models: Sequence[str] = ()) -> dict[str, Any]:
    """The reflectors, bodies, feeds and rays, as the argument of `Plotly.newPlot`."""
    mirrors = [reflector_facets(reflector) for reflector in antenna.reflectors]
    traces = [
        _solid(facets, antenna.name(index).removeprefix("the "), SKY if facets is mirrors[-1] else PURPLE)
        for index, facets in enumerate(mirrors)
    ]
    labels = [_BODY_LABELS[each] for each in models or ["shadow"] * len(antenna.bodies)]
    for index, (body, (label, color)) in enumerate(zip(antenna.bodies, labels, strict=True)):
        legend = {"legendgroup": label, "showlegend": index == labels.index((label, color))}
        traces.append(_solid(mesh_facets(body), label, color) | legend | {"flatshading": True})
    for beam, rays in enumerate(beam_rays(antenna, mirrors[0])):
        traces.extend(_beam_traces(antenna, beam, rays))
    axes = {f"{axis}axis": {"title": {"text": f"{axis} (m)"}, "showspikes": False} for axis in "xyz"}
    camera = {"eye": {"x": 0.9, "y": -2.1, "z": 0.9}}
    return {
        "data": traces,
        "layout": {
            "scene": {**axes, "aspectmode": "data", "camera": camera},
            "margin": dict.fromkeys("lrtb", 0),
            "legend": {"x": 0.01, "y": 0.99},
            "hoverlabel": {"namelength": -1},
            "font": {"color": INK},
        },
        "config": {
            "responsive": True,
            "displaylogo": False,
            # Listed, so that no release of Plotly adds one that needs the network.
            "modeBarButtons": [["tableRotation", "orbitRotation", "pan3d", "resetCameraLastSave3d"]],
        },
    }


def _beam_traces(antenna: Antenna, beam: int, rays: Rays) -> Iterator[Trace]:
    """The feed, or its elements, with its axis, and then its rays."""
    feed, color = antenna.feeds[beam], _BEAM_COLORS[beam % len(_BEAM_COLORS)]
    # Plotly reads tags and entities in a name.
    of = f" of “{html.escape(shortened(antenna.beam_names[beam], 40), False)}”" if antenna.beam_names else ""
    if feed.frame is not None:
        source, origin = feed.sources[0], feed.frame.origin
        places = origin + source.shifts if isinstance(source, ArraySource) else origin[None]
        label, size = ("feed elements", 2.5) if len(places) > 1 else ("feed", 5)
        group = {"legendgroup": f"feed {beam}"}
        marker = {"color": color, "size": size, "line": {"color": INK, "width": 1}}
        yield _trace("scatter3d", label + of, places) | group | {"mode": "markers", "marker": marker}
        tip = origin + 0.3 * np.linalg.norm(antenna.reflectors[0].center - origin) * feed.frame.axes[2]
        axis = _lines(np.array([[origin, tip]]), "feed axis" + of, color=INK, width=5)
        yield axis | group | {"showlegend": False}
    # Once the colours repeat, more rays would only hide the antenna.
    shown = {"visible": True if beam < len(_BEAM_COLORS) else "legendonly"}
    if rays.is_whole.any():
        yield _lines(rays.lines[rays.is_whole], "rays" + of, color=color, width=2) | shown
    if not rays.is_whole.all():
        yield _lines(rays.lines[~rays.is_whole], f"rays{of} that spill", color=GREY, width=1) | shown


def _solid(facets: Facets, name: str, color: str) -> Trace:
    corners = {key: _packed(column, "i4") for key, column in zip("ijk", facets.triangles.T, strict=True)}
    # Plotly's default thresholds would leave the small triangles of a fine mesh unlit.
    lighting = {"ambient": 0.6, "diffuse": 0.6, "facenormalsepsilon": 0, "vertexnormalsepsilon": 0}
    style = {"color": color, "lighting": lighting, "showlegend": True}
    return _trace("mesh3d", name, facets.vertices) | corners | style


def _lines(lines: Floats, name: str, **style: Any) -> Trace:
    """One trace of the `lines` (line, point, 3), which a NaN parts from each other."""
    points = np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 3)
    return _trace("scatter3d", name, points) | {"mode": "lines", "line": style}


def _trace(kind: str, name: str, points: Floats) -> Trace:
    columns = {axis: _packed(column, "f4") for axis, column in zip("xyz", points.T, strict=True)}
    return {"type": kind, "name": name, "hovertemplate": _HOVER, **columns}


def _packed(values: np.ndarray, dtype: str) -> dict[str, str]:
    """A typed array of plotly.js."""
    return {"dtype": dtype, "bdata": base64.b64encode(values.astype(f"<{dtype}").tobytes()).decode()}


def _plotly_js() -> bytes:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise GrecoError("The 3-D view needs Plotly. Run `pip install plotly`, and then `greco-opt report`.")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()
