"""`init` and `schema`."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def init(
    example: Annotated[str | None, typer.Argument(help="The example's name. Leave out to list them.")] = None,
    path: Annotated[Path | None, typer.Argument(help="File or folder. Default: EXAMPLE.toml here.")] = None,
) -> None:
    """Write a commented example spec, or list the examples.

    It never replaces a file.
    """
    from greco_opt.cli.console import say
    from greco_opt.spec.examples import copy_example, list_examples
    from greco_opt.spec.loader import load_spec

    if example is None:
        examples = list_examples()
        width = max(map(len, examples))
        for name, summary in examples.items():
            say(f"{name:{width}}  {summary}")
        say("To copy one: greco-opt init EXAMPLE [PATH]")
        return
    written = copy_example(example, path)
    command = "optimize" if load_spec(written[0]).mask else "analyze"
    say(f"Wrote {', '.join(map(str, written))}")
    say(f"Next: greco-opt {command} {shlex.quote(str(written[0]))}")


@app.command()
def schema() -> None:
    """Print the spec's JSON Schema, for completion in editors.

    It is of draft 7. Editors built on Taplo, such as VS Code with Even Better TOML, use it when the spec's
    first line names it:

    \b
    greco-opt schema > spec.schema.json
    #:schema ./spec.schema.json
    """
    from greco_opt.spec.schema import spec_schema

    print(json.dumps(spec_schema(), indent=2))
