"""What a release offered is still there. Run this file to put on record what is new."""

import dataclasses
import inspect
from pathlib import Path

import typer.main
from pydantic import BaseModel

import mce
import mce.dynamics
import mce.security
from mce.cli import app
from mce.results.columns import TABLES

PROMISED = Path(__file__).with_name("public_surface.txt")


def arguments(function):
    """A positional argument keeps its place as well as its name."""
    for at, one in enumerate(inspect.signature(function).parameters.values()):
        yield one.name if one.kind is one.KEYWORD_ONLY else f"{one.name}@{at}"


def members(kind):
    own = {
        name for base in kind.__mro__ if base.__module__.startswith("mce") for name in vars(base)
    }
    if issubclass(kind, BaseModel):
        own |= set(kind.model_fields)
    elif dataclasses.is_dataclass(kind):
        own |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in own if not name.startswith(("_", "model_")))


def commands(group, path):
    for name, command in group.commands.items():
        yield f"{path} {name}", [flag for one in command.params for flag in one.opts if "-" in flag]
        if hasattr(command, "commands"):
            yield from commands(command, f"{path} {name}")


def surface():
    found = dict(commands(typer.main.get_command(app), "mce"))
    found |= {f"table {name}": list(columns) for name, columns in TABLES.items()}
    for module in (mce, mce.dynamics, mce.security):
        for name in module.__all__:
            item = getattr(module, name)
            parts = members(item) if inspect.isclass(item) else arguments(item)
            found[f"{module.__name__}.{name}"] = list(parts)
    return found


def promised():
    lines = (line.partition(":") for line in PROMISED.read_text().splitlines())
    return {name: parts.split() for name, _, parts in lines}


def test_nothing_that_was_promised_is_gone():
    now, before = surface(), promised()
    assert before
    assert before.keys() - now.keys() == set()
    assert [(name, part) for name in before for part in before[name] if part not in now[name]] == []


def test_everything_public_is_on_record():
    before = promised()
    assert {
        name: parts for name, parts in surface().items() if set(parts) - set(before.get(name, ()))
    } == {}


if __name__ == "__main__":
    record = promised()
    for name, parts in surface().items():
        record[name] = list(dict.fromkeys([*record.get(name, ()), *parts]))
    PROMISED.write_text("".join(f"{' '.join([f'{k}:', *v])}\n" for k, v in record.items()))
