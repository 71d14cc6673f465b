"""Which feeds light which reflectors, in which order: from the .tci, from the user, or from the geometry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from greco_opt.base.errors import InputError
from greco_opt.grasp.commands import CHAIN_CURE, Commands, Route, has_currents, is_output, scatterers_of
from greco_opt.grasp.feeds import FEED_CURE, FEEDS
from greco_opt.grasp.project import Item, Project, frame_of, shortest_wavelength
from greco_opt.grasp.reflectors import Mirror, follow_axis
from greco_opt.grasp.rims import read_outline
from greco_opt.grasp.struts import STRUTS
from greco_opt.spec.sections.subreflector import MAX_SUBREFLECTORS

_PHYSICAL_OPTICS = {
    "po_single_face_scatterer": (
        "frequency scatterer method po_points ptd_points factor spill_over ray_output coor_sys file_name"
    )
}


@dataclass
class Chain:
    """Feeds that each light the same reflectors in the same order, and what stands in their way."""

    feeds: list[Item]
    reflectors: list[Item]
    bodies: list[Item] = field(default_factory=list)
    """Struts, and small reflectors in the outgoing beam."""
    currents: list[Item] = field(default_factory=list)
    """The objects that compute the reflectors' currents."""
    has_return: bool = False
    """Whether the project lights a subreflector with the outgoing beam, which gives its shadow."""


def commanded_chain(project: Project, commands: Commands, name: str) -> Chain | None:
    """The longest chain that the .tci of this `name` computes. None if its commands start from no feed.

    Raises:
        InputError: They also compute what a spec cannot hold, such as a second antenna or a second bounce.
    """
    bodies, currents, ways = dict[str, Item](), dict[str, Item](), list[Route]()
    for route in commands.routes:
        feed, *steps = (project.item(each, name) for each in route)
        if has_currents(feed):
            raise InputError(f"{name} starts from {feed.name} ({feed.kind}), which is no feed. {CHAIN_CURE}.")
        if struts := {strut.name: strut for step in steps for strut in _struts(step)}:
            bodies |= struts
            project.used.update(step.name for step in steps if _struts(step))
        else:
            currents |= {step.name: step for step in steps}
            ways.append((feed.name, *(_reflector(step).name for step in steps)))
    if not ways:
        return None
    mirrors = {each: project.item(each, name) for way in ways for each in way[1:]}
    widths = {each: read_outline(item, math.inf)[1].diameter for each, item in mirrors.items()}
    widest = max(widths, key=widths.__getitem__)
    feeding = {each for way in ways if widest in way for each in way[: way.index(widest)]}
    plates = {way[-1] for way in ways if way[-2] == widest and widths[way[-1]] < widths[widest] / 2} - feeding
    bodies |= {each: item for each, item in mirrors.items() if each in plates}
    ways = [way for way in dict.fromkeys(ways) if plates.isdisjoint(way)]
    longest = max(
        (way[1:] for way in ways if len(set(way)) == len(way)), key=lambda way: (len(way), way[-1] == widest)
    )
    feeds = [way[0] for way in ways if way[1:] == longest]
    returns = [_is_return(project, way, feeds, longest, name) for way in ways]
    return Chain(
        [project.item(each, name) for each in feeds],
        [mirrors[each] for each in longest],
        list(bodies.values()),
        [each for each in currents.values() if _reflector(each).name in longest],
        any(returns),
    )


def _is_return(project: Project, way: Route, feeds: list[str], longest: Route, name: str) -> bool:
    """Whether a way ends back on a subreflector. One that skips reflectors is noted, any other refused."""
    is_return = way[-2] == longest[-1] and way[-1] in longest[:-1]
    onward, remaining = way[1 : -1 if is_return else None], iter(longest)
    if not all(each in remaining for each in onward):
        raise InputError(
            f"{name} computes both {' -> '.join((feeds[0], *longest))} and {' -> '.join(way)}, and a spec "
            f"holds one chain. {CHAIN_CURE}."
        )
    if way[0] not in feeds or onward != longest[: len(onward)]:
        project.notes.append(f"{name}: the wave {' -> '.join(way)} is left out, since it skips a reflector.")
    return is_return


def _struts(currents: Item) -> list[Item]:
    """The struts whose currents an object computes. Empty unless it has only struts."""
    scatterers = scatterers_of(currents)
    return scatterers if all(each.kind in STRUTS for each in scatterers) else []


def _reflector(currents: Item) -> Item:
    currents.accept(_PHYSICAL_OPTICS, f"For physical optics on its reflectors alone: {CHAIN_CURE}")
    factor = currents.struct("factor", "db", "deg")
    if factor.number("db", 0) or factor.number("deg", 0):
        raise currents.unsupported("factor")
    scatterer = currents.ref("scatterer")
    if scatterer.kind != "reflector":
        raise _unsupported(scatterer)
    return scatterer


def _unsupported(scatterer: Item) -> InputError:
    return scatterer.error(
        f"its class, {scatterer.kind}, is not supported. For an antenna of the reflectors alone: {CHAIN_CURE}"
    )


def named_chain(project: Project, names: Sequence[str], commands: Commands) -> Chain:
    """The chain of a feed and reflectors that the user names. What is not named is inferred, if it can be.

    Of several feeds, the one that the `commands` use is taken.

    Raises:
        InputError: A name is unknown, or the project leaves a choice.
    """
    items = [project.item(name, "--chain") for name in names]
    if len({item.name for item in items}) < len(items):
        raise InputError(f"--chain names an object twice. {CHAIN_CURE}.")
    sources = [each for each in _computing(project) if not has_currents(each)]
    feeds = items[:1] or [each for each in sources if each.name in commands.sources] or sources
    reflectors = items[1:] or project.of_kind("reflector")
    if not feeds or not reflectors:
        lacking = "reflector" if feeds else f"feed ({', '.join(FEEDS)})"
        raise InputError(f"{project.path} has no {lacking}. Give the project of a reflector antenna.")
    choices = f"Feeds: {_listed(sources)}. Reflectors: {_listed(project.of_kind('reflector'))}"
    unclear = InputError(f"{project.path}: no command says what lights what. {CHAIN_CURE}. {choices}.")
    if len(feeds) > 1 or (len(items) < 2 and len(reflectors) > MAX_SUBREFLECTORS + 1):
        raise unclear
    feeds[0].accept(FEEDS, FEED_CURE)
    if len(items) < 2 and len(reflectors) > 1:
        mirrors = [Mirror.read(each, shortest_wavelength(feeds[0])) for each in reflectors]
        if (order := follow_axis(frame_of(feeds[0]), mirrors)) is None:
            raise unclear
        reflectors = [mirror.item for mirror in order]
    return Chain(feeds, reflectors, project.of_kind(*STRUTS), _optics(project, reflectors, len(items) > 1))


def _optics(project: Project, reflectors: list[Item], is_named: bool) -> list[Item]:
    """The reflectors' physical optics. Unless the chain `is_named`, any other scatterer may be part of it."""
    names, found = {each.name for each in reflectors}, []
    for currents in filter(has_currents, _computing(project)):
        if not is_named:
            # Physical optics of a lens or of panels names no `scatterer`.
            for each in scatterers_of(currents) or [currents] * currents.kind.startswith("po_"):
                if each.name not in names and each.kind not in STRUTS:
                    raise _unsupported(each)
        if currents.kind in _PHYSICAL_OPTICS and any(
            each.name in names for each in currents.refs("scatterer")
        ):
            _reflector(currents)
            found.append(currents)
    return found


def _computing(project: Project) -> list[Item]:
    """Feeds and currents of any class: what has a frequency or a scatterer, and stores no field."""
    items = (project.item(name, "") for name in project.objects)
    return [
        each for each in items if ("frequency" in each.values or has_currents(each)) and not is_output(each)
    ]


def _listed(items: Sequence[Item]) -> str:
    return ", ".join([item.name for item in items[:12]] + ["..."] * (len(items) > 12))
