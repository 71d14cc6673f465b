"""What the model makes of an antenna's parts, and how far it can be trusted (docs/validation.md)."""

from greco_opt.analysis.body_warnings import SHADOWS_REACH_DEG
from greco_opt.base.decibels import power_db
from greco_opt.em.solver import FieldSolver

# Measured against the method of moments: the least width in wavelengths, and the errors in dB.
_ERRORS = ((20.0, 0.05, -50), (9.0, 0.1, -36), (4.5, 0.2, -31), (0.0, 1.0, -25))
_NOTABLE_SHARE = 0.01


def body_models(solver: FieldSolver) -> list[str]:
    """For each body: `rod` or `plate` if it carries currents, and otherwise `black` or `shadow`."""
    if solver.settings.is_full_wave:
        return ["plate"] * len(solver.antenna.bodies)
    found, rest = solver.graph.scatterers, "shadow" if solver.settings.scattering == "shadows" else "black"
    models = dict.fromkeys(found.rods, "rod") | dict.fromkeys(found.plates, "plate")
    return [models.get(index, rest) for index in range(len(solver.antenna.bodies))]


def trust(solver: FieldSolver, feed_share: float) -> str:
    """A few sentences on the model's own error for this antenna, which no `accuracy_db` removes.

    `feed_share` is the greatest size of any channel's `feed_absorbed_share`.
    """
    antenna, graph, models = solver.antenna, solver.graph, body_models(solver)
    sheets = (*antenna.reflectors, *graph.scatterers.plates.values())
    width = min(each.diameter for each in sheets) / max(antenna.wavelengths)
    gain_db, field_db = next(errors for least, *errors in _ERRORS if width >= least)
    said = [
        f"The smallest reflector is {width:.3g} wavelengths wide. At that size, physical optics is within "
        f"about {gain_db:g} dB of a full-wave solution at the peak, and its field errs by up to {field_db:g} "
        "dB of the peak."
    ]
    if solver.settings.is_full_wave:
        said = ["The method of moments is exact for thin, perfect conductors, but lacks the horn's metal."]
    elif solver.settings.scattering == "shadows":
        if any(graph.has_obstacles(0, node) for node in range(len(antenna.nodes))):
            said.append(
                "Blockage only casts shadows, which may put the gain 0.7 dB out, and is wrong past "
                f"{SHADOWS_REACH_DEG:g}° from the beam."
            )
        return " ".join(said)
    if "rod" in models:
        said.append("A rod's own field is good to about a tenth, away from its ends.")
    if "black" in models or (graph.scatterers.too_large and not solver.settings.is_full_wave):
        said.append("Black bodies absorb what they would scatter, so the far sidelobes lack that power.")
    if graph.scatterers.in_beam or "plate" in models:
        said.append(
            "The feed is a fixed source, where a real horn would take part of the wave that comes back."
        )
    if feed_share > _NOTABLE_SHARE:
        said.append(
            f"That wave changes the feed's power by {feed_share:.0%}, so with a real horn the gain may "
            f"differ by about {power_db(1 + feed_share):.1f} dB."
        )
    return " ".join(said)
