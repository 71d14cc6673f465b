"""A G/T that is missed because of the ground's noise."""

from greco_opt.analysis.diagnosis.miss import Diagnosis, Miss
from greco_opt.analysis.noise import noise_figures
from greco_opt.base.decibels import power_db
from greco_opt.base.limits import Limit
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.noise import Noise


def ground_noise(miss: Miss, solver: FieldSolver, noise: Noise | None) -> Diagnosis | None:
    """Blame the ground if G/T without it would recover half of the miss."""
    if miss.kind is not Limit.G_OVER_T or noise is None:
        return None
    figures = noise_figures(solver, solver.antenna.channels.nearest_edge(miss.channel), noise, 0.0)
    worst = max(figures, key=lambda each: each.system_temperature_k)
    cost_db = power_db(worst.system_temperature_k / noise.system_k(worst.sky_k))
    if cost_db < -miss.margin_db / 2:
        return None
    ways = {f"past {solver.antenna.name(mirror)}": each for mirror, each in enumerate(worst.spillover_k)}
    ways |= {"by way of the struts": worst.struts_k, "through the hole": worst.hole_k}
    way = max(ways, key=ways.__getitem__)
    evidence = (
        f"At {worst.elevation_deg:g}° of elevation the ground adds "
        f"{worst.antenna_temperature_k - worst.sky_k:.1f} K, which costs {cost_db:.2f} dB. Most of it, "
        f"{ways[way]:.1f} K, comes {way}."
    )
    if way.startswith("past"):
        cure = "Deepen the feed's taper, or free it with shaping.feed.taper_db, or widen that reflector."
        return miss.diagnosis("spillover", evidence, cure)
    return miss.diagnosis("blockage", evidence, f"Make the {way.split()[-1]} smaller.")
