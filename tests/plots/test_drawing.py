import numpy as np
import pytest
from matplotlib.figure import Figure

from qsim_dpc.plots.forest import Trees, draw_forest
from qsim_dpc.plots.law import draw_law


def test_failed_trials_are_missing_from_the_area_of_the_histogram():
    sample, pmf = np.array([0, 1, 1, 300, np.inf]), np.array([0.25, 0.5, 0.25])
    ax = draw_law(Figure().subplots(), pmf, "law", 2, sample=sample)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(4 / 5)
    assert ax.lines[0].get_ydata().tolist() == pmf.tolist()


def test_a_forest_in_a_tilted_plane_keeps_its_distances():
    points = np.array([[0, 0, 0], [3, 0, 4], [0, 2, 0.0]])
    density, delta = np.array([3, 2, 1.0]), np.array([np.inf, 5, 2])
    labels, parent, none = np.zeros(3, int), np.array([-1, 0, 0]), np.array([], int)
    ax = Figure().subplots()
    draw_forest(ax, points, Trees(labels, density, delta, parent, np.array([0]), none, 1, 0, 9))
    plane = np.asarray(ax.collections[0].get_offsets())
    assert np.linalg.norm(plane - plane[0], axis=1) == pytest.approx([0, 5, 2])
