"""The manual: its examples run and print what it shows, and it is short and complete."""

import contextlib
import doctest
import inspect
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc import testing
from qsim_dpc.cli.commands import app

ROOT = Path(__file__).parent.parent
README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
GUIDES = sorted(ROOT.glob("docs/guides/*.md"))
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (qd, qd.core, qd.experiments, testing, hw)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
} | {"qsim_dpc.DensityPeaks": qd.DensityPeaks}
BLOCK = re.compile(
    r"(?:as `(?P<file>[\w.]+)`:\n\n)?^```(?P<kind>\S*)\n(?P<text>.*?)^```\n"
    r"(?:\n```output\n(?P<shown>.*?)^```\n)?",
    re.S | re.M,
)


def text_of(*pages):
    return "".join(page.read_text("utf-8") for page in pages)


def name_of(page):
    return str(page.relative_to(ROOT))


def shell(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        env=os.environ | {"PATH": path, "COLUMNS": "200"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def examples(page):
    """Run a page's examples in order, and give what each is shown to print, and what it printed."""
    namespace = {"__name__": "example"}
    for block in BLOCK.finditer(text_of(page)):
        if block["file"]:
            Path(block["file"]).write_text(block["text"], "utf-8")
        elif block["kind"] == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(block["text"], name_of(page), "exec"), namespace)
            yield block["shown"] or "", printed.getvalue()
        elif block["kind"] == "console":
            for entry in re.split(r"^\$ ", block["text"], flags=re.M)[1:]:
                command, _, shown = entry.partition("\n")
                yield shown, shell(command)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=() if page in (README, TUTORIAL) else pytest.mark.slow)
        for page in PAGES
        if re.search("^```(python|console)", text_of(page), re.M)
    ],
    ids=name_of,
)
def test_examples_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = list(examples(page))
    assert outputs
    for shown, printed in outputs:
        printed = re.sub(r" +$", "", printed, flags=re.M)
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


def test_the_tutorial_and_guides_have_no_example_that_is_not_run():
    for block in BLOCK.finditer(text_of(TUTORIAL, *GUIDES)):
        assert block["file"] or block["kind"] in ("python", "console"), block[0]


def test_they_are_short():
    assert len(text_of(TUTORIAL).split()) <= 1200
    assert len(text_of(README, TUTORIAL, *GUIDES).split()) <= 9000


def test_they_show_every_command_and_public_name():
    text = text_of(README, TUTORIAL, *GUIDES)
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.S))
    assert not {name.rpartition(".")[2] for name in PUBLIC} - set(re.findall(r"\w+", code))
    commands = {each.callback.__name__ for each in app.registered_commands}
    assert commands == set(re.findall(r"^\$ qsim-dpc (\w+)", text, re.M))


def test_the_reference_lists_every_public_name():
    lists = re.findall(
        r"currentmodule:: (\S+).*?\n\n(.*?)```", text_of(ROOT / "docs/reference/python.md"), re.S
    )
    assert {f"{module}.{name}" for module, names in lists for name in names.split()} == set(PUBLIC)


def with_methods(name, public):
    yield name, public
    if public in (qd.Account, qd.BinaryProblem, qd.DensityPeaks, qd.DistanceOracle, qd.Oracle):
        for each in vars(public):
            if inspect.isroutine(method := getattr(public, each)) and not re.match("_|tree_", each):
                yield f"{name}.{each}", method


CALLABLES = {
    name: member
    for entry in PUBLIC.items()
    for name, member in with_methods(*entry)
    if member not in (qd.InputError, hw.BackendError) and hasattr(member, "__name__")
}


@pytest.mark.parametrize("name", CALLABLES)
def test_a_docstring_explains_every_argument_and_the_result_and_has_an_example(name):
    docstring, signature = inspect.getdoc(CALLABLES[name]), inspect.signature(CALLABLES[name])
    explained = {*re.findall(r"^    (\w+): ", docstring, re.M), "self"}
    if CALLABLES[name] not in (qd.BinaryProblem, qd.BlackBox):  # users never call these
        assert set(signature.parameters) <= explained
    if not inspect.isclass(CALLABLES[name]) and signature.return_annotation is not None:
        assert "\nReturns:\n" in docstring
    assert ">>> " in docstring


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
