"""The public surface of the installed tailshift. As a script, it prints that as JSON."""

import dataclasses
import inspect
import json
import typing
from importlib import import_module

import typer

PACKAGES = ("", ".records", ".tails", ".prepare", ".plot")


def surface():
    return {"python": python_names(), "commands": commands(), "config": config_keys()}


def python_names():
    found = {}
    for package in PACKAGES:
        module = import_module(f"tailshift{package}")
        for name in module.__all__:
            thing, entry = getattr(module, name), {}
            if inspect.isfunction(thing) or (inspect.isclass(thing) and _is_built_by_users(thing)):
                entry["parameters"] = _parameters(thing)
            if inspect.isclass(thing):
                entry["attributes"] = _attributes(thing)
            elif inspect.isfunction(thing):
                entry["attributes"] = _attributes(typing.get_type_hints(thing).get("return"))
            found[f"{module.__name__}.{name}"] = entry
    return found


def _is_built_by_users(cls):
    return "__init__" in vars(cls)


def _parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name, "required": p.default is p.empty}
        for p in inspect.signature(function).parameters.values()
    ]


def _attributes(annotation):
    """The fields, properties and methods of our own classes in a type."""
    if not inspect.isclass(annotation) or typing.get_args(annotation):
        return sorted({name for part in typing.get_args(annotation) for name in _attributes(part)})
    ours = [cls for cls in annotation.__mro__ if cls.__module__.startswith("tailshift")]
    names = {name for cls in ours for name in vars(cls)}
    if ours and dataclasses.is_dataclass(annotation):
        names |= {field.name for field in dataclasses.fields(annotation)}
    return sorted(name for name in names if not name.startswith("_"))


def commands():
    from tailshift.cli import app

    group = typer.main.get_command(app)
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": [f for p in command.params if p.param_type_name == "option" for f in p.opts],
            "required": [p.name for p in command.params if p.required],
        }
        for name, command in ({"": group} | group.commands).items()
    }


def config_keys():
    """Each dotted key, with the words that it allows and whether it is required."""
    from tailshift.config.run import Config

    schema, found = Config.model_json_schema(), {}

    def visit(node, key):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        if key:
            found[key]["choices"] += node.get("enum", [node["const"]] if "const" in node else [])
        for name, inner in node.get("properties", {}).items():
            dotted = f"{key}.{name}".lstrip(".")
            found[dotted] = {"choices": [], "required": name in node.get("required", ())}
            visit(inner, dotted)
        for inner in [*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")]:
            if isinstance(inner, dict):
                visit(inner, key)

    visit(schema, "")
    return found


if __name__ == "__main__":
    parts = [
        json.dumps(part)
        + ": {\n"
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        + "\n}"
        for part, entries in surface().items()
    ]
    print("{" + ",\n".join(parts) + "}")
