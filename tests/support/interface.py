"""The public interface as it is now, in the shape of tests/data/interface.json."""

import json

from docs.make_reference import commands, members, parameters, sections


def python_surface():
    return {
        name: [str(one) + "*" * (one.kind == one.KEYWORD_ONLY) for one in parameters(member)]
        for name, member in members()
    }


def flags():
    return {
        name: [flag for one in command.params for flag in one.opts + one.secondary_opts if flag[0] == "-"]
        for name, command in commands()
    }


def study_keys():
    """With their defaults, which a stored study file relies on."""

    def written(key, field):
        return key if field.is_required() else f"{key}={json.dumps(field.get_default(call_default_factory=True))}"

    return {name: [written(*pair) for pair in fields.items()] for name, fields in sections()}


def json_keys(value, prefix=""):
    """Dotted, through objects and lists."""
    if isinstance(value, list):
        return {key for item in value for key in json_keys(item, prefix)}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in (prefix + key, *json_keys(item, f"{prefix}{key}."))}
    return set()
