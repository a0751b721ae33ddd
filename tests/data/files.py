"""Small files of each kind, as bytes."""

import io
import zipfile

import numpy as np
import openpyxl
import scipy.io

POINTS = [[1.5, -2.0], [3.25, 4.0], [0.5, 600.0]]
PLAIN = b"1.5,-2\n3.25,4\n0.5,6e2\n"


def written(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def zipped(*members):
    def save(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            for number, member in enumerate(members):
                archive.writestr(f"{number}.csv", member)

    return written(save)


def npy(array):
    return written(lambda stream: np.save(stream, array))


def npz(**arrays):
    return written(lambda stream: np.savez_compressed(stream, **arrays))


def mat(**arrays):
    return written(lambda stream: scipy.io.savemat(stream, arrays))


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
