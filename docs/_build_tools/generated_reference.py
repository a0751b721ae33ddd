"""The parts of the reference that autosummary cannot list: the commands, and the results."""

import dataclasses
import inspect
import re
import textwrap
import typing
from pathlib import Path

import typer
from sphinx.util.nodes import make_refnode

import qsim_dpc
import qsim_dpc.testing
import qsim_dpc_hardware
from qsim_dpc._base.reports import Reported
from qsim_dpc.cli.commands import app as commands
from qsim_dpc.quantum.drivers.black_box import OpenState

_MODULES = (qsim_dpc, qsim_dpc.experiments, qsim_dpc.core, qsim_dpc.testing, qsim_dpc_hardware)
_PUBLIC = [getattr(module, name) for module in _MODULES for name in module.__all__]
# Their methods serve the drivers and JAX, and are no part of the interface.
_ENGINES = (qsim_dpc.Statevector, qsim_dpc.Subspace, qsim_dpc_hardware.QiskitEngine)
_INTERNAL = {"tree_flatten", "tree_unflatten"}
_COLON = "\ue000"  # stands in for a colon, before which Napoleon would see the name of a type


def _is_documented(hint):
    return inspect.isclass(hint) and hint.__module__.startswith("qsim_dpc") and hint is not Reported


def _results(hint, found):
    """Add the classes in a type to `found`, each before its bases and the classes that it holds."""
    for argument in typing.get_args(hint):
        _results(argument, found)
    is_ours = _is_documented(hint)
    if not is_ours or hint in _PUBLIC or hint in found:
        return
    found.append(hint)
    fields = dataclasses.fields(hint) if dataclasses.is_dataclass(hint) else ()
    held = [field.type for field in fields if not field.name.startswith("_")]
    getters = [member.fget for member in vars(hint).values() if isinstance(member, property)]
    held += [inspect.signature(getter).return_annotation for getter in getters]
    for inner in (*hint.__bases__, *held):
        _results(inner, found)


def _result_classes():
    found = []
    for function in filter(inspect.isfunction, _PUBLIC):
        _results(inspect.signature(function).return_annotation, found)
    _results(OpenState, found)
    return sorted(found, key=lambda result: result.__name__)


def _result_entry(result):
    has_base = _is_documented(result.__base__)
    base = f"   It also has all that `{result.__base__.__name__}` has.\n" * has_base
    return f".. autoclass:: {result.__module__}.{result.__name__}\n\n{base}"


def _command_page(name, command, parent):
    context = command.context_class(command, parent=parent, info_name=name)
    sections = {"Arguments": [], "Options": []}
    for each in command.params:
        if record := each.get_help_record(context):
            usual = "Arguments" if each.param_type_name == "argument" else "Options"
            entry = f"``{record[0]}``\n   {_escaped(record[1])}\n"
            sections.setdefault(getattr(each, "rich_help_panel", None) or usual, []).append(entry)
    usage = " ".join(["qsim-dpc", name, *command.collect_usage_pieces(context)])
    parts = [_title(name, "="), f"``{usage}``\n", _escaped(inspect.cleandoc(command.help)) + "\n"]
    for heading, entries in sections.items():
        parts += [_title(heading, "-"), *entries] if entries else []
    return "\n".join(parts)


def _command_index(group):
    rows = "".join(
        f"* - :doc:`generated/command-{name}`\n  - {_escaped(command.help.splitlines()[0])}\n"
        for name, command in group.commands.items()
    )
    pages = "".join(f"generated/command-{name}\n" for name in group.commands)
    table, tree = (textwrap.indent(text, "   ") for text in (rows, pages))
    return f".. list-table::\n\n{table}\n.. toctree::\n   :hidden:\n\n{tree}"


def _title(text, sign):
    return f"{text}\n{sign * len(text)}\n"


def _escaped(text):
    """Text in which signs outside backticks are no markup, as in |ψ⟩, --seed and ibm_..."""
    return re.sub(
        r"(`[^`]*`)|([|*]|_(?=[.:])|-(?=-))", lambda found: found[1] or "\\" + found[2], text
    )


def _write_pages(app):
    folder = Path(app.srcdir, "reference", "generated")
    folder.mkdir(exist_ok=True)
    group = typer.main.get_command(commands)
    parent = group.context_class(group, info_name="qsim-dpc")
    for name, command in group.commands.items():
        (folder / f"command-{name}.rst").write_text(_command_page(name, command, parent), "utf-8")
    (folder / "commands.inc").write_text(_command_index(group), "utf-8")
    (folder / "results.inc").write_text("\n".join(map(_result_entry, _result_classes())), "utf-8")


def _escape_prose(app, what, name, documented, options, lines):
    in_example = False
    for number, line in enumerate(lines):
        in_example = bool(line) and (in_example or line.lstrip().startswith(">>>"))
        lines[number] = line if in_example else _escaped(line)
        if (what == "property" and number == 0) or lines[number - 1] == "Returns:":
            lines[number] = lines[number].replace(":", _COLON)


def _tidy_fields(app, what, name, documented, options, lines):
    """Restore the colons, and give types their short names."""
    shortened = (_short_types(line) if line.startswith(":vartype") else line for line in lines)
    lines[:] = [line.replace(_COLON, ":") for line in shortened]


def _short_types(line):
    line = re.sub(r"numpy\.ndarray\[.*?\]\]|jax[\w.]*Array", "array", line)
    return re.sub(r"qsim_dpc[\w.]*\.", "", line)


def _skip(app, what, name, member, skip, options):
    is_field = (getattr(member, "__doc__", None) or "").startswith("Alias for field")
    of_engine = any(name in vars(engine) and vars(engine)[name] is member for engine in _ENGINES)
    return True if is_field or of_engine or name in _INTERNAL or name.startswith("set_") else None


def _without_a_results_constructor(app, what, name, documented, options, signature, returns):
    is_result = what == "class" and name.count(".") > 1
    return ("", None) if is_result else None


def _link_to_class(app, env, node, content):
    """A class is linked by its bare name, whichever module it is in."""
    if node["refdomain"] != "py" or not node["reftarget"][:1].isupper():
        return None
    found = env.get_domain("py").find_obj(env, None, None, node["reftarget"], "class", 1)
    entries = [entry for _, entry in found if not entry.aliased]
    if not entries:
        return None
    return make_refnode(
        app.builder, node["refdoc"], entries[0].docname, entries[0].node_id, content
    )


def setup(app):
    app.connect("builder-inited", _write_pages)
    app.connect("autodoc-process-docstring", _escape_prose, priority=400)  # before Napoleon
    app.connect("autodoc-process-docstring", _tidy_fields, priority=600)  # after it
    app.connect("autodoc-process-signature", _without_a_results_constructor)
    app.connect("autodoc-skip-member", _skip)
    app.connect("missing-reference", _link_to_class)
    return {"parallel_read_safe": True}
