"""Descriptions of an interface that name no internal module or class.

A description maps a path to the words found there, such as attributes or keys. A path that ends in
`()` maps to a signature.
"""

import inspect
import operator
import re

import numpy as np

_NEW_DEFAULTS = {
    # `auto` has the distribution of `parity`, and without noise its very circuit.
    ("synthesis", "'parity'"): "'auto'",
    # `crosscheck` still takes one iteration, except where it used to refuse the masks.
    ("iterations", "1"): "None",
}


def signature(function):
    """The arguments, without annotations or `self`."""
    given = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return str(inspect.Signature(bare))[1:-1]


def module(namespace):
    """Its public names, and the signatures of those that can be called."""
    found = {"names": " ".join(sorted(namespace.__all__))}
    for name in sorted(namespace.__all__):
        member = getattr(namespace, name)
        if inspect.isclass(member) and issubclass(member, Exception):
            bases = [base.__name__ for base in member.__mro__ if base.__module__ == "builtins"]
            found[f"{name} is a"] = " ".join(bases)
        elif callable(member):
            found[f"{name}()"] = signature(member)
    return found


def contents(value, path="result"):
    """The attributes, methods and keys of a value, and of all that it holds."""
    found = {}
    if type(value).__module__.startswith("qsim_dpc"):
        names = [name for name in dir(value) if not name.startswith("_")]
        fields = getattr(value, "_fields", ())
        names = [name for name in names if not fields or name in fields or not hasattr((), name)]
        members = {name: getattr(value, name) for name in names}
        protocols = [
            name for name in ("__getitem__", "__iter__", "__len__") if hasattr(value, name)
        ]
        found[path] = " ".join(names + ([f"{k}:{n}" for k, n in enumerate(fields)] or protocols))
    elif isinstance(value, dict):
        members = value
        found[path] = " ".join(str(key).replace(" ", "_") for key in value)
    elif isinstance(value, list | tuple):
        for item in value:
            for key, words in contents(item, f"{path}[]").items():
                merged = dict.fromkeys(f"{found.get(key, '')} {words}".split())
                found[key] = words if key.endswith("()") else " ".join(merged)
        return found
    else:
        return {f"{path}()": signature(value)} if inspect.isroutine(value) else {}
    for name, member in members.items():
        found |= contents(member, f"{path}.{name}")
    return found


def command(help_text):
    """The arguments of a command in order, and its flags with their defaults."""
    usage = help_text.split("\n\n")[0].split("[OPTIONS]")[1].split()
    arguments = [re.sub(r"\W", "", word) + "=None" * word.startswith("[") for word in usage]
    flags = []
    options = help_text.split("\nOptions:")[1].split("\n\n")[0]
    for entry in re.split(r"\n  (?=-)", options)[1:]:
        head = re.split(r"\s{2,}", entry)[0]
        names = re.findall(r"--[\w-]+", head)
        takes_value = not head.endswith(names[-1])
        flags += [name + "=" * takes_value for name in names]
        default = re.search(r"\[default:\s+([^\]]*)\]", entry)
        flags += [f"{names[0]}={''.join(default[1].split())}"] if default else []
    return {"arguments()": ", ".join(arguments), "flags": " ".join(flags)}


def broken(released, current):
    """What `current` has removed or changed. It may add."""
    problems = []
    for path, old in released.items():
        if path not in current:
            problems.append(f"{path} is gone")
        elif path.endswith("()"):
            if not _accepts_every_call(old, current[path]):
                problems.append(f"{path} took ({old}), and now takes ({current[path]})")
        elif lost := [word for word in old.split() if word not in current[path].split()]:
            problems.append(f"{path} has lost {', '.join(lost)}")
    return problems


def _accepts_every_call(old, new):
    before, now = _arguments(old), _arguments(new)
    for name, (place, default) in before.items():
        defaults = [default, _NEW_DEFAULTS.get((name, default))]
        if name not in now or now[name][0] != place or (default and now[name][1] not in defaults):
            return False
    return all(default or name in before or name[0] in "*/" for name, (_, default) in now.items())


def _arguments(text):
    """Each argument's position, or `None` if it is keyword-only, and its default."""
    found, keyword_only = {}, False
    for position, item in enumerate(filter(None, re.split(r", (?![^(]*\))", text))):
        name, _, default = item.partition("=")
        keyword_only |= name.startswith("*")
        if name != "*":
            found[name] = (None if keyword_only else position, default)
    if "/" in found:  # what comes before it can no longer be given by name
        found["positional-only"] = (found["/"][0], "")
    return found


def plain(value):
    """In the types of JSON, with floats to nine digits, which other machines repeat."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, float):
        return float(f"{value:.9g}") if np.isfinite(value) else str(value)
    return value


def outcome(result, names):
    """These attributes of a result, and its ledger."""
    counts = {
        name: getattr(result.ledger, name) for name in ("iterations", "checks", "reads", "pairs")
    }
    return {name: operator.attrgetter(name)(result) for name in names.split()} | counts
