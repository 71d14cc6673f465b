"""The public interface as lines of text, one for each thing that a user may rely on.

It reads only what users can, so it lists any release.
"""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import shutil
import sys
import typing
from unittest import mock

import numpy as np
import typer.main

import greco_opt
from greco_opt.cli.main import app, main


def run_command(*arguments):
    """What `greco-opt` prints. It must succeed."""
    with (
        mock.patch.object(sys, "argv", ["greco-opt", *map(str, arguments)]),
        contextlib.redirect_stdout(io.StringIO()) as printed,
    ):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, f"greco-opt {arguments[0]} exits with {stop.code}"
    return printed.getvalue()


def reported(folder, parent):
    """A copy of a run's folder in `parent`, with its outputs written again."""
    run_command("report", copy := shutil.copytree(folder, parent / folder.name))
    return copy


def python_names(result):
    """Functions, classes, attributes and parameters. `result` is any `Result`."""
    yield from (f"Result.{name}" for name in vars(result) if not name.startswith("_"))
    for name in greco_opt.__all__:
        yield name
        value = getattr(greco_opt, name)
        if inspect.isfunction(value):
            yield from _parameters(name, value)
        elif inspect.isclass(value) and issubclass(value, BaseException):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        elif inspect.isclass(value) and value is not greco_opt.Spec:
            yield from _members(name, value)


def _members(name, kind):
    for member, value in inspect.getmembers(kind):
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(value):
                yield from _parameters(f"{name}.{member}", value)
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if not field.name.startswith("_"):
            yield f"{name}.{field.name}"
            for inner in filter(dataclasses.is_dataclass, (field.type, *typing.get_args(field.type))):
                yield from _members(f"{name}.{field.name}", inner)


def _parameters(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    required = [each for each in parameters if each.default is each.empty and "VAR" not in each.kind.name]
    yield from (f"{name} needs at most {count} arguments" for count in range(len(required), 4))
    for place, parameter in enumerate(parameters):
        yield f"{name}({parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}) is argument {place}"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}) is optional"


def commands_and_flags():
    """Each command, with its flags and the places of its arguments."""
    group = typer.main.get_command(app)
    for name, command in {"greco-opt": group, **group.commands}.items():
        yield name
        arguments = [each for each in command.params if not each.opts[0].startswith("-")]
        for each in command.params:
            is_argument = each in arguments
            for word in (
                [f"argument {arguments.index(each)}"] if is_argument else each.opts + each.secondary_opts
            ):
                yield f"{name} {word}"
                if not each.required:
                    yield f"{name} {word} is optional"


def spec_keys():
    """Dotted keys, with the `kind` of each table that has one, and the words that a key takes."""
    schema = json.loads(run_command("schema"))

    def walk(node, path, within):
        if (name := node.get("$ref", "").rpartition("/")[2]) and name not in within:
            yield from walk(schema["definitions"][name], path, (*within, name))
        for branch in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
            yield from walk(branch, path, within)
        if isinstance(node.get("items"), dict):
            yield from walk(node["items"], path, within)
        yield from (f"{path} = {json.dumps(word)}" for word in _words(node))
        keys = node.get("properties", {})
        for table in [f"{path}[{kind}]" for kind in _words(keys.get("kind", {}))] or [path]:
            for key in keys.keys() - {"kind"} or ["kind"] * bool(keys):
                dotted = f"{table}.{key}".lstrip(".")
                yield dotted
                yield from walk(keys[key], dotted, within)

    return walk(schema, "", ())


def _words(node):
    return [node["const"]] if "const" in node else node.get("enum", [])


def output_keys(studies, analysis, scratch):
    """Keys, columns and arrays of what is written for finished `studies`, and an `analysis` on the Earth."""
    for folder in studies:
        yield from _json_keys("trials.json", (folder / "trials.json").read_text())
        yield from _json_keys("status --json", run_command("status", folder, "--json"))
    for folder in (*studies, analysis):
        yield from _json_keys("summary.json", (folder / "summary.json").read_text())
        yield from (f"folder {path.name}" for path in folder.iterdir() if not path.name.startswith("."))
    printed = run_command("tolerance", analysis, "--rms-mm", 0.1, "--samples", 2, "--json")
    yield from _json_keys("tolerance --json", printed)
    yield from _json_keys("tolerance.json", (analysis / "tolerance.json").read_text())
    yield from _json_keys("feed --json", run_command("feed", "--json"))
    printed = run_command("feed", "corrugated_horn", "--json", "--no-plot")
    yield from _json_keys("feed FILE --json", printed)

    result = greco_opt.load_result(analysis)
    for name in ("pattern.npz", "pattern.csv"):
        result.export(scratch / name, theta_deg=[0, 1], phi_deg=[0])
    result.export(scratch / "surface.csv")
    result.export(scratch / "contours.geojson", levels_dbi=[25])
    with np.load(scratch / "pattern.npz") as arrays:
        yield from (f"pattern.npz {name}" for name in arrays)
    yield from _json_keys("contours.geojson", (scratch / "contours.geojson").read_text())
    for path in (analysis / "margins.csv", scratch / "pattern.csv", scratch / "surface.csv"):
        header = next(csv.reader(line for line in path.read_text().splitlines() if line[0] != "#"))
        yield from (f"{path.name} {column}" for column in header)


def _json_keys(source, text):
    def walk(value, path):
        for item in value if isinstance(value, list) else ():
            yield from walk(item, path)
        for key, item in value.items() if isinstance(value, dict) else ():
            yield f"{path}{key}"
            # A trial's parameters are the search's own affair.
            yield from () if key == "params" else walk(item, f"{path}{key}.")

    return walk(json.loads(text), f"{source} ")
