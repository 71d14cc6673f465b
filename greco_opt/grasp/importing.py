"""A whole project as the tables of a spec."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from greco_opt.base.errors import InputError
from greco_opt.formats.patterns.ticra import title_word
from greco_opt.geometry.frames import ANTENNA_FRAME, Frame
from greco_opt.grasp.bodies import body_tables, note_left_out
from greco_opt.grasp.chain import Chain, commanded_chain, named_chain
from greco_opt.grasp.commands import CHAIN_CURE, Commands, has_currents, run_commands, scatterers_of
from greco_opt.grasp.feeds import FEED_CURE, FEEDS, feed_table
from greco_opt.grasp.names import distinct
from greco_opt.grasp.project import Project, frame_of, frequencies_of, shortest_wavelength
from greco_opt.grasp.reflectors import Mirror, placement
from greco_opt.grasp.rims import Keys
from greco_opt.spec.model import MAX_BODIES
from greco_opt.spec.sections.subreflector import MAX_SUBREFLECTORS

# Classes that change no field by themselves, and are not listed when nothing uses them.
_UNLISTED = ("real_variable", "coor_sys", "view", "rays_", "gaussian_beam_tube", "scatterer_cluster")


@dataclass
class Imported:
    """What a project gives its spec."""

    chain: Chain
    frequencies_ghz: tuple[float, ...]
    tables: list[tuple[str, str, Keys]] = field(default_factory=list)
    """Each table's header, the object that it comes from, and its keys."""
    remarks: list[str] = field(default_factory=list)
    """Sentences on how the project's frames and phases relate to the spec's."""
    left_out: list[str] = field(default_factory=list)
    """The objects that nothing in the spec comes from, each with its class."""


def import_project(project: Project, names: Sequence[str], spec: Path, scratch: Path) -> Imported:
    """Turn a project into tables in metres. Each difference from it is added to `project.notes`.

    Args:
        project: Its commands are in the .tci of the same name, if there is one.
        names: A feed and its reflectors, to use in place of those commands. May be empty.
        spec: Where the spec will be. Nothing is written there.
        scratch: A folder for the files that are to lie beside the spec.

    Raises:
        InputError: The project is malformed or ambiguous, or has something that is not supported.
    """
    chain, commands = _chain(project, names)
    for feed in chain.feeds:
        feed.accept(FEEDS, FEED_CURE)
    frequencies, wavelength = frequencies_of(chain.feeds[0]), shortest_wavelength(chain.feeds[0])
    for each in chain.feeds:
        if frequencies_of(each) != frequencies:
            raise each.error(f"its frequencies are not those of {chain.feeds[0].name}. {CHAIN_CURE}")
    for each in chain.currents:
        if frequencies_of(each) != frequencies:
            each.note(f"its frequencies are not those of {chain.feeds[0].name}, which the spec has")
    if len(chain.reflectors) > MAX_SUBREFLECTORS + 1:
        raise InputError(
            f"{project.path}: its chain has over {MAX_SUBREFLECTORS + 1} reflectors. Shorten it."
        )

    def files(part: str) -> Path:
        return scratch / f"{distinct(title_word(spec.stem), spec.stem)}_imported_{part}"

    result = Imported(chain, frequencies)
    *mirrors, main = (Mirror.read(item, wavelength) for item in chain.reflectors)
    lights = [frame_of(chain.feeds[0]).origin, *(mirror.shape.center for mirror in mirrors)]
    keys, antenna = main.table(lights[-1], None, files("main"))
    result.tables.append(("[reflector]", main.item.name, keys))
    for number, (mirror, light) in enumerate(zip(mirrors, lights, strict=False), 1):
        keys, frame = mirror.table(light, antenna, files(f"subreflector_{number}"))
        origin, euler_deg = placement(frame, antenna)
        result.tables.append(
            ("[[subreflector]]", mirror.item.name, {**keys, "origin": origin, "euler_deg": euler_deg})
        )
    beams = [feed.name.removesuffix("_feed") for feed in chain.feeds]
    for number, (beam, feed) in enumerate(zip(beams, chain.feeds, strict=True), 1):
        keys = feed_table(feed, antenna, files(f"feed_{number}"), spec.parent)
        if len(beams) > 1:
            result.tables += [("[[beam]]", feed.name, {"name": beam}), ("[beam.feed]", "", keys)]
        else:
            result.tables.append(("[feed]", feed.name, keys))
    for number, body in enumerate(chain.bodies, 1):
        for keys in body_tables(body, antenna, wavelength, files(f"struts_{number}")):
            if all(keys != other for _, _, other in result.tables):
                result.tables.append(("[[blockage]]", body.name, keys))
        if sum(header == "[[blockage]]" for header, _, _ in result.tables) > MAX_BODIES:
            raise body.error(f"it makes over {MAX_BODIES} struts and plates, which is a spec's limit")
    if analysis := _scattering(chain) | _edge_currents(chain) | _summed_parts(project, chain, commands):
        result.tables.append(("[analysis]", "", analysis))
    for name, place in commands.changed.items():
        if name in project.used:
            raise InputError(
                f"{place}: set changes {name} during the analysis. To import it unchanged: {CHAIN_CURE}."
            )
    note_left_out(project)
    result.left_out = [
        f"{name} ({each.kind})"
        for name, each in project.objects.items()
        if name not in project.used
        and not each.kind.startswith(_UNLISTED)
        and not each.kind.endswith("_plot")
    ]
    result.remarks = _frame_remarks(project, antenna, main.item.name)
    if any(feed.kind.startswith("gaussian") for feed in chain.feeds):
        result.remarks.append("GRASP's Gaussian feeds have the opposite sign, so its phases differ by 180°.")
    return result


def _chain(project: Project, names: Sequence[str]) -> tuple[Chain, Commands]:
    beside = (project.path.with_suffix(suffix) for suffix in (".tci", ".TCI"))
    path = next((each for each in beside if each.is_file()), None)
    if names and path:
        project.notes.append(f"{path.name} is not read, since --chain is given.")
    commands = run_commands(project, path) if path and not names else Commands()
    if path and (chain := commanded_chain(project, commands, path.name)):
        return chain, commands
    chain = named_chain(project, names, commands)
    if len(names) < 2:
        order = " -> ".join(item.name for item in (*chain.feeds, *chain.reflectors))
        project.notes.append(f"No command says what lights what, so it is inferred: {order}.")
    return chain, commands


def _scattering(chain: Chain) -> Keys:
    """Commands that pass each reflector once, and light nothing else, leave out all that scatters."""
    if chain.bodies or chain.has_return:
        return {"scattering": "currents"}
    return {"scattering": "shadows"} if chain.currents and len(chain.reflectors) > 1 else {}


def _edge_currents(chain: Chain) -> Keys:
    methods = {
        reflector.name: {
            each.word("method", "po_plus_ptd", "po", "ptd"): each
            for each in chain.currents
            if each.ref("scatterer").name == reflector.name
        }
        for reflector in chain.reflectors
    }
    for used in methods.values():
        if used.keys() == {"ptd"}:
            raise used["ptd"].unsupported("method", "A spec has no edge currents without surface currents")
    without = [used["po"] for used in methods.values() if used.keys() == {"po"}]
    if without and len(without) == sum(map(bool, methods.values())):
        return {"edge_currents": "none"}
    for each in without:
        each.note("it has no edge currents, but the spec has them on every reflector")
    return {}


def _summed_parts(project: Project, chain: Chain, commands: Commands) -> Keys:
    """Leaves out the feeds' own fields if the far fields lack only those. Otherwise the antenna is whole.

    A subreflector's field cancels much of the feed's, so a sum of other parts would match neither the
    project nor the antenna.
    """
    sums = []
    for routes in commands.far_fields.values():
        summed = set()
        for part in (project.item(route[-1], "") for route in routes):
            if part.kind not in FEEDS and part.name not in project.used and not has_currents(part):
                raise part.error(
                    f"a far field holds it, and its class, {part.kind}, is not supported. {CHAIN_CURE}"
                )
            summed |= {item.name for item in scatterers_of(part) or [part]}
        sums.append((summed, {route[0] for route in routes}))
    reflectors, lacking = [each.name for each in chain.reflectors], {}
    feeds = {each.name for each in chain.feeds}
    for feed in chain.feeds:
        # Stored currents do not say which feed lit them.
        own = [summed for summed, starts in sums if feed.name in starts or feeds.isdisjoint(starts)]
        gaps = ([name for name in (feed.name, *reflectors) if name not in summed] for summed in own)
        lacking[feed.name] = min(gaps, key=len, default=[])
    is_direct = any(feeds & summed for summed, _ in sums)
    if not is_direct and all(gap == [feed] for feed, gap in lacking.items()):
        project.notes.append(
            f"The project's far fields lack the direct field of {', '.join(lacking)}, and so does the spec. "
            "For the whole antenna, set feed_radiation = true."
        )
        return {"feed_radiation": False}
    if names := dict.fromkeys(name for gap in lacking.values() for name in gap):
        project.notes.append(
            "The project sums less than the whole antenna: its fullest far field lacks the field of "
            f"{', '.join(names)}. The spec sums every part, so the patterns differ."
        )
    return {}


def _frame_remarks(project: Project, antenna: Frame, main: str) -> list[str]:
    """Where the global frame and those of the far fields stand, if they are not the antenna's."""
    remarks = [f"Points are in the antenna frame: that of {main}, with +z on its lit side."]
    frames = [("The project's global frame is", ANTENNA_FRAME)]
    for output in project.of_kind("spherical_cut", "spherical_grid"):
        try:
            system = "".join(each.name for each in output.refs("coor_sys")) or "the global frame"
            frames.append((f"Angles and phases in {system} refer to a frame", frame_of(output)))
        except InputError:
            remarks.append(f"The frame of {output.name} cannot be read.")
    for subject, frame in frames:
        origin, euler_deg = (np.round(each, 9) + 0.0 for each in placement(frame, antenna))
        if origin.any() or euler_deg.any():
            turn = f", turned by euler_deg {euler_deg.tolist()}" if euler_deg.any() else ""
            remarks.append(f"{subject} at {origin.tolist()}{turn}.")
    return list(dict.fromkeys(remarks))
