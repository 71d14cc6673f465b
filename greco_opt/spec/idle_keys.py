"""Keys that a spec sets, and that its other keys leave without effect on a study."""

from collections.abc import Iterator

from greco_opt.spec.fields import Section
from greco_opt.spec.model import Spec

_NET_KEYS = ("control_points", "max_deviation", "min_curvature_radius", "symmetry")


def idle_keys(spec: Spec) -> Iterator[str]:
    """A warning for each reason for which some keys do nothing."""
    shaping, optimizer, method = spec.shaping, spec.optimizer, spec.optimizer.method
    has_net = shaping.reflector or any(each.shaping for each in spec.subreflector)
    has_goal = not all(mask.required for mask in spec.mask)
    has_one_trial = (optimizer.trials or (1 if method == "scipy" else 0)) == 1
    weighted = [f"the weight of mask {m.name!r}" for m in spec.mask if m.required and m.weight != 1]
    smoothing, modes = (
        _changed("shaping", shaping, "smoothing_db"),
        _changed("optimizer", optimizer, "mode_order"),
    )
    bands = {
        name for m in spec.mask for name in m.bands or (() if m.frequencies_ghz else spec.bands_ghz or ())
    }
    idle = [f"band {name!r}" for name in spec.bands_ghz or () if name not in bands]
    idle += [
        f"case {c.name!r}" for c in spec.case if all(m.cases and c.name not in m.cases for m in spec.mask)
    ]
    is_full_wave = spec.analysis.method == "full_wave"
    if is_full_wave and has_net and spec.mask and shaping.symmetry != "axial":
        yield 'The full-wave solver keeps shaped mirrors round. Set shaping.symmetry = "axial" to say so.'
    net_keys = _NET_KEYS[:-1] if has_net and shaping.symmetry == "axial" else _NET_KEYS
    optics = _changed("analysis", spec.analysis, "scattering", "edge_currents", "surface_currents")
    reasons = [
        (not shaping.reflector, "shaping.reflector is false", _changed("shaping", shaping, *net_keys)),
        (is_full_wave, "The method is full_wave", optics),
        (not has_net, "No surface is shaped", smoothing + modes),
        (method != "optuna", f"The method is {method}", modes),
        (method == "optuna", "The method is optuna", smoothing + _changed("optimizer", optimizer, "effort")),
        (has_one_trial, "There is one trial", _changed("optimizer", optimizer, "sampler")),
        (True, "No mask holds there", idle),
        (has_goal, "A required mask is only to be met", weighted),
    ]
    if not spec.mask:
        tables = [f"[{name}]" for name in ("shaping", "optimizer") if name in spec.model_fields_set]
        reasons = [(True, "There is no [[mask]] to shape to", tables)]
    for holds, reason, keys in reasons:
        if holds and keys:
            verb, pronoun = ("has", "it") if len(keys) == 1 else ("have", "them")
            yield f"{reason}, so {' and '.join(keys)} {verb} no effect. Remove {pronoun}."


def _changed(name: str, table: Section, *keys: str) -> list[str]:
    """Those of `keys` that differ from their defaults, with their table's `name`."""
    return [f"{name}.{key}" for key in keys if getattr(table, key) != type(table).model_fields[key].default]
