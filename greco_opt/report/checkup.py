"""What `check` finds, as plain data (docs/outputs.md) and as tables."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

from greco_opt.analysis.sizing import Sizing
from greco_opt.base.decibels import power_db
from greco_opt.base.limits import Limit
from greco_opt.base.reading import Reading
from greco_opt.base.version import VERSION
from greco_opt.base.words import counted, some_beams
from greco_opt.build.case import Case
from greco_opt.build.channels import held_bands, held_frequencies
from greco_opt.em.antenna import Antenna
from greco_opt.mask.extent import Extent, extent
from greco_opt.mask.mask import Mask
from greco_opt.mask.noise import Noise
from greco_opt.render.samples import Samples
from greco_opt.report.beams import band_entries, feed_entries, named
from greco_opt.report.summary import plain
from greco_opt.report.tables import (
    NO_VALUE,
    Facts,
    TextTable,
    array_facts,
    by_frequency,
    formatted,
    signed_db,
    spillover_rows,
)
from greco_opt.report.text import length, shortened
from greco_opt.runs.folder import Summary
from greco_opt.spec.beams import feeds_of
from greco_opt.spec.model import case_names, reference_frequency_ghz
from greco_opt.spec.sections.feed import pattern_table

FORMAT = 1


def checkup(case: Case, sizing: Sizing, readings: Sequence[Reading], warnings: Sequence[str]) -> Summary:
    """Gather the result of `greco_opt.check`, as plain data in which every number is finite."""
    antenna, masks, limit = case.antenna, case.masks, sizing.limit
    diameter, rasterizer = antenna.reflector.diameter, case.solver.settings.rasterizer
    frequencies = [
        {
            **named(antenna, channel.beam, channel.polarization),
            "frequency_ghz": channel.frequency_ghz,
            **_sampled(diameter / channel.wavelength, sizing.samples[index]),
            "illumination": (lighting := sizing.illuminations[index]) and asdict(lighting),
            **(_chain(antenna, sizing, index) if case.spec.subreflector else {}),
        }
        for index, channel in zip(antenna.channels.nominal, antenna.channels, strict=False)
    ]
    members = [
        {
            "name": mask.name,
            "region": given.region.kind if given.region else "sphere",
            "limits": [
                kind.key
                for kind in sorted(
                    {
                        part.restatement.stated if part.restatement else kind
                        for part in mask.parts
                        for kind in part.kinds
                    }
                )
            ],
            "required": mask.is_marked_required,
            "frequencies_ghz": given.frequencies_ghz
            or [
                antenna.frequencies_ghz[i]
                for i in held_frequencies(given, antenna.channels)
                if i < len(antenna.frequencies_ghz)
            ],
            **(
                {"bands": [antenna.bands[i].name for i in held_bands(given, antenna.channels)]}
                if antenna.bands
                else {}
            ),
            **({"cases": given.cases or case_names(case.spec)} if case.spec.case else {}),
            **_beams_of(antenna, mask),
            "extent": asdict(extent(mask, masks.earth)),
            "notes": mask.notes,
        }
        for given, mask in zip(case.spec.mask, masks.members, strict=True)
    ]
    return plain(
        {
            "format": FORMAT,
            "version": VERSION,
            "possible": limit is None or limit.margin_db >= 0,
            "diameter_m": diameter,
            **feed_entries(antenna),
            **band_entries(antenna),
            "frequencies": frequencies,
            "masks": members,
            "aperture_limit_margin_db": limit and limit.margin_db,
            "smallest_diameter_m": sizing.smallest_diameter_m,
            "ripple_band_margin_db": masks.band_margin_db,
            "diagnoses": [asdict(diagnosis) for diagnosis in sizing.diagnoses],
            "files": [asdict(reading) for reading in readings],
            "method": case.solver.settings.method,
            "full_wave_possible": _is_signable(antenna),
            **({"noise": _noise(masks.noise, antenna)} if masks.noise else {}),
            "feed_normalization": case.feed_normalization,
            "horn_placement": _horn_placement(case),
            "renderer": rasterizer.name,
            "renderer_device": rasterizer.device,
            "warnings": list(dict.fromkeys(warnings)),
        }
    )


def _is_signable(antenna: Antenna) -> bool:
    from greco_opt.em.full_wave.sheets import obstacle

    return obstacle(antenna) is None


def _noise(noise: Noise, antenna: Antenna) -> Summary:
    return {
        "receiver_k": noise.receiver_k,
        "elevation_deg": noise.elevations_deg,
        "zenith_attenuation_db": list(map(noise.zenith_attenuation_db, antenna.frequencies_ghz)),
    }


def _horn_placement(case: Case) -> str | None:
    """In words, which point of each library horn stands at its feed's position. None if there is no horn."""
    antenna, beams = case.antenna, dict[str, list[str]]()
    for index, (table, feed) in enumerate(zip(feeds_of(case.spec), antenna.feeds, strict=True)):
        if feed.horn is not None:
            depth, point = -feed.horn.phase_center[2], "feed.phase_center"
            if not getattr(pattern_table(table), "phase_center", None):
                point = f"the phase centre at {reference_frequency_ghz(case.spec):g} GHz"
            place = f"{length(abs(depth))} {'ahead of' if depth < 0 else 'behind'} the aperture"
            beams.setdefault(f"{point}, {place}, is at the feed's position", []).append(
                antenna.beam_name(index) or ""
            )
    lines = (f"{some_beams(names)}: " * (len(beams) > 1) + words for words, names in beams.items())
    return ". ".join(lines) or None


def _beams_of(antenna: Antenna, mask: Mask) -> Summary:
    if len(antenna.feeds) == 1:
        return {}
    own = sorted({antenna.channels[part.channel].beam for part in mask.parts})
    others = [beam for beam in mask.interferers if [beam] != own]
    return {
        key: [antenna.beam_names[each] for each in beams]
        for key, beams in (("beams", own), ("interferers", others))
    }


def _sampled(wavelengths: float, samples: Samples) -> Summary:
    return {
        "diameter_wavelengths": wavelengths,
        "surface_samples": len(samples.surface.position),
        "edge_samples": len(samples.edges.position),
    }


def _chain(antenna: Antenna, sizing: Sizing, channel: int) -> Summary:
    sizes = (each.diameter / antenna.channels[channel].wavelength for each in antenna.reflectors)
    return {
        "subreflectors": list(map(_sampled, sizes, sizing.subreflector_samples[channel])),
        "spillover_by_reflector": sizing.spillovers[channel],
    }


def antenna_table(checked: Summary) -> TextTable:
    """Size, illumination and sampling, with a column for each frequency."""

    def level(key: str) -> Callable[[Summary], str]:
        return lambda entry: formatted(entry["illumination"] and entry["illumination"][key], "{:.1f} dB")

    def spillover(entry: Summary) -> str:
        if (lit := entry["illumination"]) is None:
            return NO_VALUE
        return f"{100 * (1 - lit['spillover_efficiency']):.1f}% ({lit['spillover_loss_db']:.2f} dB)"

    def subreflector(index: int) -> Callable[[Summary], str]:
        text = "{diameter_wavelengths:,.1f} wavelengths, {surface_samples:,} + {edge_samples:,} samples"
        return lambda entry: text.format(**entry["subreflectors"][index])

    count = len(checked["frequencies"][0].get("subreflectors", ()))
    return by_frequency(
        "Antenna",
        checked["frequencies"],
        {
            "Size": lambda entry: f"{entry['diameter_wavelengths']:,.1f} wavelengths",
            "Edge taper": level("edge_taper_db"),
            "  with the path loss": level("edge_illumination_db"),
            "Spillover": spillover,
            **spillover_rows(
                count, lambda entry: entry, lambda caught: f"{1 - caught:z.1%} ({-power_db(caught):z.2f} dB)"
            ),
            "Sampling, surface": lambda entry: counted(entry["surface_samples"], "sample"),
            "Sampling, edges": lambda entry: counted(entry["edge_samples"], "sample"),
            **{f"Subreflector #{index + 1}": subreflector(index) for index in range(count)},
        },
    )


def mask_table(checked: Summary) -> TextTable:
    """Each mask's region, limits, frequencies and extent."""
    nouns = {kind.key: kind.noun for kind in Limit}
    rows = [
        [
            mask["name"],
            mask["region"],
            ", ".join(nouns[key] for key in mask["limits"]) + " (required)" * mask["required"],
            _frequencies_in_words(mask, checked.get("bands_ghz", {})) + _beams_in_words(mask),
            str(Extent(**mask["extent"])),
        ]
        for mask in checked["masks"]
    ]
    return TextTable(["Mask", "Region", "Limits", "Holds at", "Extent"], rows)


def _frequencies_in_words(mask: Summary, bands_ghz: Summary) -> str:
    bands = [bands_ghz[name] for name in mask.get("bands", ())]
    alone = [each for each in mask["frequencies_ghz"] if not any(low <= each <= high for low, high in bands)]
    words = ", ".join([*(f"{low:g} to {high:g}" for low, high in bands), *(f"{each:g}" for each in alone)])
    return f"{words} GHz" + (f", in {', '.join(map(shortened, mask['cases']))}" if "cases" in mask else "")


def _beams_in_words(mask: Summary) -> str:
    words = [(word, mask.get(key)) for word, key in (("for", "beams"), ("against", "interferers"))]
    return "".join(f", {word} {some_beams(names).replace('B', 'b', 1)}" for word, names in words if names)


def file_table(checked: Summary) -> TextTable:
    """What was used and what was ignored of each file that the spec names."""
    rows = [
        [file["path"], "; ".join(file["used"]) or NO_VALUE, "; ".join(file["ignored"]) or "nothing"]
        for file in checked["files"]
    ]
    return TextTable(["File", "Used", "Ignored"], rows)


def checkup_facts(checked: Summary) -> Facts:
    """The aperture, the renderer, and the bounds on the margin."""
    facts = [("Diameter", length(checked["diameter_m"]))]
    facts.append(("Renderer", f"{checked['renderer']} ({checked['renderer_device']})"))
    if checked["method"] == "full_wave":
        facts.append(("Method", "full wave"))
    elif checked["full_wave_possible"]:
        facts.append(("Full wave", 'it is round, so analysis.method = "full_wave" can sign it'))
    if noise := checked.get("noise"):
        elevations = ", ".join(f"{each:g}°" for each in noise["elevation_deg"])
        losses = ", ".join(f"{each:.3g}" for each in noise["zenith_attenuation_db"])
        facts.append(
            (
                "Noise",
                f"receiver {noise['receiver_k']:g} K, at {elevations}, zenith attenuation {losses} dB",
            )
        )
    facts += array_facts(checked)
    if checked["feed_normalization"]:
        facts.append(("Feed normalisation", checked["feed_normalization"]))
    if checked["horn_placement"]:
        facts.append(("Horn", checked["horn_placement"]))
    facts += [("Stations", note) for mask in checked["masks"] for note in mask["notes"]]
    if (limit := checked["aperture_limit_margin_db"]) is None:
        beyond = ", and no array that faces the floor" * bool(array_facts(checked))
        facts.append(("Aperture limit", "none: it takes a floor, a rim and a point feed" + beyond))
    else:
        smallest = checked["smallest_diameter_m"]
        facts += [
            ("Aperture limit", f"{signed_db(limit)}: no surface of this aperture has a better margin"),
            (
                "Smallest diameter",
                "none will do" if smallest is None else f"{smallest:.3g} m is not ruled out",
            ),
        ]
    if (band := checked["ripple_band_margin_db"]) is not None:
        facts.append(("Ripple band", f"{signed_db(band)}: half the least gap from floor to ceiling"))
    return facts
