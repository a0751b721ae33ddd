"""Files that could mean two things: the command stops, and each flag that it names then works."""

import io
import re
import struct

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy.spatial.distance import pdist

import qsim_dpc as qd
from qsim_dpc.cli import inputs, options
from qsim_dpc.data import readers
from qsim_dpc.data.table import Reading

RANDOM = np.random.default_rng(0)
GROUP = RANDOM.permutation(60) % 2
U, V = (RANDOM.normal(size=(2, 60)) + 9 * GROUP).round(3)
FLAGS = RANDOM.integers(0, 2, (2, 60))


def csv(header=True, **columns):
    return pd.DataFrame(columns).to_csv(index=False, header=header)


def close_pairs():
    ends, distances = np.triu_indices(60, 1), pdist(np.column_stack([U, V]))
    rows = np.column_stack([*ends, distances])[distances < 1]
    return "".join(f"{i:.0f} {j:.0f} {distance:.3f}\n" for i, j, distance in rows)


STOPPED = {
    "classes last": (csv(False, u=U, v=V, kind=FLAGS[0] + 1), "--label-column 2", "--columns 0-2"),
    "classes first": (csv(kind=np.sort(GROUP), u=U, v=V), "--label-column 0", "--columns 0-2"),
    "classes after flags": (
        csv(False, u=(3 * U).astype(int), a=FLAGS[0], b=FLAGS[1], kind=np.arange(60) % 7 + 1),
        "--label-column 3",
        "--columns 0-3",
    ),
    "shuffled ids": (csv(ref=RANDOM.permutation(60), u=U, v=V), "--id-column 0", "--columns 0-2"),
    "a count": (csv(temperature=20 + np.arange(60), v=V), "--id-column 0", "--columns 0-1"),
    "drowning": (csv(u=1e4 * RANDOM.random(60), v=V), "--standardize", "--no-standardize"),
    "close pairs": (close_pairs(), "--format points", "--far D"),
    "triangle": ("7\n19,1.5\n23,4,2.5\n40,5,3.5,1\n", "--format matrix", "--id-column 0"),
    "commas": ("2,5\n2,04\n7,5\n7,25\n7,3\n", "--decimal comma", "--delimiter ,"),
}


@pytest.mark.parametrize("kind", STOPPED)
def test_a_doubt_stops_the_command_and_names_both_readings(cli, file, kind):
    text, *flags = STOPPED[kind]
    code, out, err = cli("cluster --clusters 2", file(text))
    assert (code, out, err.count("\n")) == (2, "", 1)
    readings = []
    for flag in flags:
        assert flag in err
        readings.append(cli(f"cluster --clusters 2 --json {flag.replace('D', '9')}", file(text)))
    assert [reading.code for reading in readings] == [0, 0]
    assert readings[0].json["density"] != readings[1].json["density"]


@pytest.mark.parametrize(
    ("text", "features"),
    [
        (csv(u=U, a=FLAGS[0], b=FLAGS[1]), 3),
        (csv(a=FLAGS[0], u=U, v=V), 3),
        (csv(x=np.arange(60) // 6, y=np.arange(60) % 6), 2),
        (csv(year=1960 + np.arange(60), u=U), 2),
        (csv(index=U, v=V), 2),
        (csv(specimen=7000 + np.arange(60), u=U, v=V), 2),
        (csv(u=U, v=V, rooms=GROUP, label=GROUP), 3),
        ("0\n" + csv(False, u=U), 1),
        ("60\n" + csv(False, u=U), 1),
    ],
)
def test_with_nothing_against_it_the_plain_reading_is_taken(file, text, features):
    dataset = inputs.load_points(file(text), options.PointSet())
    assert (dataset.points.shape[1], dataset.doubt, dataset.drowning) == (features, "", "")
    assert len(dataset.points) == 60 + (features == 1)
    assert "give --" not in " ".join(dataset.notes)


@pytest.mark.parametrize(
    "flags", ["--metric cosine", "--cutoff 900 --rho-min 0 --delta-min 3000", "--cutoff 900"]
)
def test_units_that_are_settled_or_do_not_matter_stop_nothing(cli, file, flags):
    assert cli(f"cluster {flags}", file(STOPPED["drowning"][0])).code == 0


def test_a_sweep_stops_at_a_doubt_too(cli, file, tmp_path):
    code, _, err = cli("heights --store", tmp_path / "rows", file(STOPPED["drowning"][0]))
    assert (code, "--no-standardize" in err) == (2, True)


@pytest.mark.slow
def test_a_journal_resumes_without_the_flag(cli, file, tmp_path):
    pytest.importorskip("qiskit_aer")
    path = file(csv(u=[0, 100, 5000, 5200], v=[0, 1, 0, 1.5]))
    line = f"decide {path} 0 1 --clusters 2 --backend aer --journal {tmp_path / 'j'} --seed 0"
    assert [cli(line + more).code for more in ("", " --no-standardize", "")] == [2, 0, 0]


def test_one_label_typed_twice(cli, file):
    def clustered(first, second):
        labels = np.where(GROUP, "ash", np.where(FLAGS[0], first, second))
        return cli("cluster --clusters 2", file(csv(u=U, v=V, label=labels)))

    assert re.search(r"1\.000, .*classes: 2", clustered("ch\u00eane", "che\u0302ne").out)
    _, out, err = clustered("Elm", "elm")
    assert "classes: 3" in out
    assert "['Elm', 'elm'] differ only by case" in err


def test_an_assumed_encoding_is_named_and_can_be_replaced(file):
    path = file("name,u\nΛίμνη,1.5\nb,2\n".encode("cp1253"))
    assert "was read as cp1252; --encoding" in " ".join(readers.load(path).notes)
    dataset = readers.load(path, Reading(encoding="cp1253"))
    assert (dataset.ids[0], "--encoding" in " ".join(dataset.notes)) == ("Λίμνη", False)
    with pytest.raises(qd.InputError, match="encoding 'klingon'"):
        readers.load(path, Reading(encoding="klingon"))


def test_a_mat_file_with_objects_beside_its_array(file):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def matrix(name):
        flags, shape = struct.pack("<II", 9, 0), struct.pack("<ii", 2, 2)
        parts = element(6, flags), element(5, shape), element(1, name), element(2, bytes(4))
        return element(14, b"".join(parts))

    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + matrix(b""))
    scipy.io.savemat(stream := io.BytesIO(), {"points": np.column_stack([U, V])})
    dataset = readers.load(file(stream.getvalue() + opaque + matrix(b"")))
    assert dataset.points.tolist() == np.column_stack([U, V]).tolist()


def test_octave_variables_stay_apart(file):
    block = "# name: {}\n# type: matrix\n# rows: 2\n# columns: 2\n {} 2.5\n 3 4\n\n\n"
    path = file("# Created by Octave\n" + block.format("P", 7) + block.format("Q", 8))
    with pytest.raises(qd.InputError, match=r"\['P', 'Q'\]; choose with --variable"):
        readers.load(path)
    assert readers.load(path, Reading(sheet="Q")).points.tolist() == [[8, 2.5], [3, 4]]


def test_parquet(file):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(
        {"u": U, "n": pd.array(range(0, 120, 2)), "kind": pd.Categorical(GROUP.astype(str))}
    )
    dataset = readers.load(file(frame.set_axis([f"p{k}" for k in range(60)]).to_parquet()))
    assert dataset.points.tolist() == frame[["u", "n"]].to_numpy().tolist()
    assert (dataset.ids[3], dataset.labels.tolist()) == ("p3", list(map(str, GROUP)))


@pytest.mark.parametrize(
    ("command", "content", "message"),
    [
        ("cluster", b"a,u\nb,1.5\nc,\x002\nd,3\n", "line 3 holds a NUL"),
        ("cluster", b"a,u\nb,1.5\nc,\x002\nd,33\n", "line 3 holds a NUL"),
        ("cluster", b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        ("minimum", 'part,kg\n"cog,4\naxle,1\nrod 2",6\npin,7\n', "one row of lines 2 to 4"),
        ("minimum", "part,kg\ncog,4\n# 2 pencil,1\npin,7\n", "line 3 starts as a comment"),
    ],
)
def test_a_refusal_names_its_cause(cli, file, command, content, message):
    code, _, err = cli(command, file(content))
    assert (code, message in err) == (2, True)


def test_a_parquet_index_and_bytes_are_no_features(file):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"key": U, "v": V, "shape": [b"\xff\x01"] * 60}).set_index("key")
    assert readers.load(file(frame.to_parquet())).points.ravel().tolist() == V.tolist()


def test_a_cell_that_really_spans_lines_is_read(file):
    values, _ = readers.read_values(file('part,kg\n"cog\nof brass",4\npin,7\n'), None, Reading())
    assert values.tolist() == [4, 7]
    path = file('to,kg\n"Flat 2, Quay\nTown 7",4\npier,7\n')
    assert readers.read_values(path, None, Reading(delimiter=","))[0].tolist() == [4, 7]


def test_a_tight_and_two_loose_groups_leave_no_point_out(cli, file):
    group = np.arange(27) % 3
    points = (
        6 * np.eye(10)[group] + RANDOM.normal(size=(27, 10)) * np.where(group, 0.5, 0.1)[:, None]
    )
    text = pd.DataFrame(points).assign(label=group).to_csv(index=False)
    keys = cli("cluster --clusters 3 --json --header --label-column label", file(text)).json
    assert (min(keys["labels"]), keys["adjusted_rand_index"]) == (0, 1)
