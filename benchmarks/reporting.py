"""What the benchmarks share: starting a measurement, and printing table rows."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

LEAST_USEFUL_PERCENT = 55


def measured(script, name, arguments, **process):
    """The figures of one function of `script`, from a process of its own."""
    command = [sys.executable, Path(__file__).with_name(script), name, json.dumps(arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, **process).stdout)


def named_functions(functions):
    return {function.__name__: function for function in functions}


def command_line(description, by_name, flag, meaning):
    """The sections that were named, and whether the script's one flag was given."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", metavar="section", help=", ".join(by_name))
    parser.add_argument(flag, action="store_true", dest="flag", help=meaning)
    given = parser.parse_args()
    for name in set(given.sections) - set(by_name):
        parser.exit(2, f"there is no section {name}; choose from {', '.join(by_name)}\n")
    return [by_name[name] for name in given.sections], given.flag


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def print_result(name, value, sign=None, target=None):
    """A figure, and if it has a target (`sign` is ≥ or ≤), whether that is met."""
    shown = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    if target is None:
        print_row(name, shown, "", "")
    else:
        met = value >= target if sign == "≥" else value <= target
        print_row(name, shown, f"{sign} {target:,}", "met" if met else "**missed**")


def useful_share_result(size, trials, counts):
    name = f"Ticks, N = {size:,}, {trials:,} trials: % of applied lane-iterations asked for"
    return name, 100 * counts["asked"] / counts["applied"], "≥", LEAST_USEFUL_PERCENT
