"""Descriptions of an interface that name no internal module or class.

A description maps a path to the words found there, such as keys or flags.
"""

import operator
import re

import numpy as np


def contents(value, path="result"):
    """The keys of a JSON value, and of all that it holds."""
    found = {}
    if isinstance(value, dict):
        found[path] = " ".join(key.replace(" ", "_") for key in value)
        for key, member in value.items():
            found |= contents(member, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            for key, words in contents(item, f"{path}[]").items():
                found[key] = " ".join(dict.fromkeys(f"{found.get(key, '')} {words}".split()))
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
        elif path.endswith("()") and old != current[path]:
            problems.append(f"{path} took ({old}), and now takes ({current[path]})")
        elif lost := [word for word in old.split() if word not in current[path].split()]:
            problems.append(f"{path} has lost {', '.join(lost)}")
    return problems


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
