"""How the time to read a file grows with ten times its columns, and ten times its rows.

Run: python benchmarks/reading.py
Each time is the least of three, and each ratio should be at most 15.
"""

import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

from qsim_dpc.data.readers import load

SHAPES = {"columns": ((10, 10_000), (10, 100_000)), "rows": ((10_000, 10), (100_000, 10))}


def as_arff(frame: pd.DataFrame, path: Path) -> None:
    attributes = "".join(f"@attribute {name} numeric\n" for name in frame.columns)
    path.write_text(f"@relation r\n{attributes}@data\n" + frame.to_csv(header=False, index=False))


WRITERS = {
    "CSV, numbers alone": lambda frame, path: frame.to_csv(path, header=False, index=False),
    "CSV, with header and ids": lambda frame, path: frame.rename("s{}".format).to_csv(path),
    "CSV, decimal commas": lambda frame, path: frame.to_csv(path, sep=";", decimal=","),
    "White space": lambda frame, path: np.savetxt(path, frame.to_numpy(), "%.4f"),
    "ARFF": as_arff,
    ".npy": lambda frame, path: np.save(path, frame.to_numpy()),
}


def seconds(kind: str, shape: tuple[int, int], path: Path) -> float:
    values = np.random.default_rng(0).normal(size=shape).round(4)
    WRITERS[kind](pd.DataFrame(values).add_prefix("f"), path)
    assert load(str(path)).points.shape == shape
    return min(timeit.repeat(lambda: load(str(path)), number=1, repeat=3))


def main() -> None:
    print("| File | 10 rows of 100,000 | Ratio | 100,000 rows of 10 | Ratio |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kind in WRITERS:
            cells = [kind]
            for shapes in SHAPES.values():
                small, large = (seconds(kind, shape, Path(folder, "a.npy")) for shape in shapes)
                cells += [f"{large:.3g} s", f"{large / small:.1f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
