"""Parses YAML and JSON so that every scalar stays as it was typed.

The schema says which fields are numbers, so ids such as `001`, `1e3` and `NO` survive.
"""

import json
from pathlib import Path
from typing import Any

import yaml

from mce.case.raw import Null
from mce.case.text import read_text
from mce.errors import InputError, Problem

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Located(dict[str, Any]):
    """A mapping that remembers the line it starts on."""

    line: int | None = None


def read_document(path: Path) -> Any:
    text = read_text(path)
    try:
        if path.suffix.lower() == ".json":
            return _parse_json(text, str(path))
        return parse_yaml(text, str(path))
    except RecursionError:
        raise InputError(Problem("is nested too deeply", str(path))) from None


def parse_yaml(text: str, file: str | None) -> Any:
    try:
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        reason = getattr(error, "problem", None) or str(error)
        line = mark.line + 1 if mark else None
        raise InputError(Problem(f"is not valid YAML: {reason}", file, line=line)) from None
    return None if root is None else _plain(root, file)


def _plain(node: yaml.Node, file: str | None) -> Any:
    if isinstance(node, yaml.ScalarNode):
        is_null = not node.style and node.value in ("~", "null", "Null", "NULL")
        return Null(node.value) if is_null else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, file) for item in node.value]
    mapping = Located()
    mapping.line = node.start_mark.line + 1
    inherited: list[Any] = []
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(Problem("a key must be plain text", file, line=line))
        if key.value in mapping:
            raise InputError(Problem("is given twice", file, field=key.value, line=line))
        if key.value == "<<":
            merged = _plain(value, file)
            inherited += merged if isinstance(merged, list) else [merged]
        else:
            mapping[key.value] = _plain(value, file)
    for parent in inherited:
        if not isinstance(parent, dict):
            raise InputError(Problem("`<<` merges mappings only", file, line=mapping.line))
        for name, value in parent.items():
            mapping.setdefault(name, value)
    return mapping


def _parse_json(text: str, file: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for name, value in pairs:
            if name in result:
                raise InputError(Problem("is given twice", file, field=name))
            result[name] = value
        return result

    try:
        return json.loads(
            text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=mapping
        )
    except json.JSONDecodeError as error:
        problem = Problem(f"is not valid JSON: {error.msg}", file, line=error.lineno)
        raise InputError(problem) from None
