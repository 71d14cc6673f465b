"""The ways that waves take through a project, as its .tci computes them."""

from dataclasses import dataclass, field
from pathlib import Path

from greco_opt.base.errors import InputError
from greco_opt.formats.grasp.syntax import Ref
from greco_opt.formats.grasp.tci import Command, read_tci
from greco_opt.formats.text.numbers import quoted
from greco_opt.grasp.project import Item, Project
from greco_opt.spec.model import MAX_BODIES

CHAIN_CURE = (
    "Give --chain the names of one feed and its reflectors, in the order in which the wave meets them"
)

_MAX_ROUTES, _MAX_STEPS = 500, 40
_FIELD_ACTIONS = ("get_field", "add_field")
_EXPANSION, _CLUSTER = "plane_wave_expansion", "scatterer_cluster"

Route = tuple[str, ...]
"""The names of a feed, and of the objects whose currents carry its wave on."""


@dataclass
class Commands:
    """What a .tci computes."""

    routes: list[Route] = field(default_factory=list)
    """Every way by which a wave reaches currents."""
    far_fields: dict[str, set[Route]] = field(default_factory=dict)
    """The parts of each far-field cut or grid."""
    sources: set[str] = field(default_factory=set)
    """Where the waves of every field start, near or far."""
    changed: dict[str, str] = field(default_factory=dict)
    """The objects that `set` changes on the way to the first far field, and where it does."""


def run_commands(project: Project, path: Path) -> Commands:
    """Follow a .tci. A `set` that comes before any currents changes the project."""
    commands, others = read_tci(path)
    for line, statement in others.items():
        words = statement.lower().split()
        if words[0] == "function":
            project.notes.append(
                f"{path.name}: the commands of each FUNCTION are read once, where they stand."
            )
        elif words != ["end"] and not (
            words[0] == "files" and project.path.name.lower() in statement.lower()
        ):
            project.notes.append(f"{path.name}, line {line}: {quoted(statement)} is not followed.")
    done, lit = Commands(), dict[str, list[Route]]()
    for command in commands:
        place = f"{path}, line {command.line}"
        if command.target not in project and command.action in _FIELD_ACTIONS:
            project.notes.append(f"{path.name} asks for fields on objects that {project.path.name} lacks.")
            continue
        target = project.item(command.target, place)
        if command.action == "set" and is_output(target):
            _apply(command, target)
        elif command.action == "set" and not lit:
            if changes := _apply(command, target):
                target.note(f"{changes} is as {path.name} sets it on line {command.line}")
        elif command.action == "set" and done.far_fields:
            project.notes.append(
                f"{path.name} changes the antenna on line {command.line}. The rest is not read."
            )
            break
        elif command.action == "set":
            done.changed.setdefault(target.name, place)
        elif command.action == "get_currents":
            lit[target.name] = [(*route, target.name) for route in _arriving(project, command, lit, place)]
            _refuse_several_feeds(lit[target.name], project, place)
            done.routes = list(dict.fromkeys(done.routes + lit[target.name]))
            if len(done.routes) > _MAX_ROUTES or any(len(route) > _MAX_STEPS for route in done.routes):
                raise InputError(f"{place}: the waves take too many ways to follow. {CHAIN_CURE}.")
        elif command.action == f"get_{_EXPANSION}":
            lit[target.name] = _arriving(project, command, lit, place)
            project.used.add(target.name)
            target.note("the field that it expands is used whole, with no limit on its cone")
        elif command.action not in _FIELD_ACTIONS:
            project.notes.append(f"{path.name}, line {command.line}: {command.action} is not followed.")
        else:
            parts = set(_arriving(project, command, lit, place))
            done.sources |= {route[0] for route in parts}
            if target.kind.startswith("spherical_") and target.word("near_far", "far", "near") == "far":
                if command.action == "add_field":
                    parts |= done.far_fields.get(target.name, set())
                _refuse_several_feeds(list(parts), project, place)
                done.far_fields[target.name] = parts
    return done


def _apply(command: Command, target: Item) -> str:
    """Carry out a `set`, and list the attributes that it changes."""
    changes = {key: value for key, value in command.arguments.items() if target.values.get(key) != value}
    if str(changes.pop("class", target.kind)).lower() != target.kind:
        raise target.error(f"the set on line {command.line} of the .tci gives it another class. Correct one")
    target.project.objects[target.name].attributes.update(changes)
    return ", ".join(changes)


def _arriving(project: Project, command: Command, lit: dict[str, list[Route]], place: str) -> list[Route]:
    given = command.arguments.get("source", [])
    sources = given if isinstance(given, list) else [given]
    names = [project.item(each.name, place).name for each in sources if isinstance(each, Ref)]
    if not names or len(names) < len(sources):
        raise InputError(f"{place}: give source as a sequence of ref(name).")
    return list(dict.fromkeys(route for name in names for route in lit.get(name, [(name,)])))


def _refuse_several_feeds(routes: list[Route], project: Project, place: str) -> None:
    feeds = sorted({route[0] for route in routes if not has_currents(project.item(route[0], place))})
    if len(feeds) > 1:
        listed = ", ".join(f"{name} ({project.objects[name].kind})" for name in feeds[:4])
        raise InputError(f"{place}: a sum of the sources {listed} is not supported. {CHAIN_CURE}.")


def is_output(item: Item) -> bool:
    """Whether an object only stores a field."""
    return item.kind.endswith(("_cut", "_grid", "_points")) and "xy_grid" not in item.kind


def has_currents(item: Item) -> bool:
    """Whether an object only passes on a field that it is given, and so is no feed."""
    return bool(item.values.keys() & {"scatterer", "strut", "source"}) or item.kind.startswith(
        ("po_", _EXPANSION)
    )


def scatterers_of(currents: Item) -> list[Item]:
    """What an object computes the field of, with each cluster opened."""
    found, waiting = dict[str, Item](), currents.refs("scatterer") + currents.refs("strut")
    for item in waiting:
        if found.setdefault(item.name, item) is item and item.kind == _CLUSTER:
            waiting += item.refs("scatterers")
            if len(waiting) > MAX_BODIES:
                raise item.error(f"it holds over {MAX_BODIES} scatterers, a spec's limit. {CHAIN_CURE}")
    return [each for each in found.values() if each.kind != _CLUSTER]
