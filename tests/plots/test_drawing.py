import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import qsim_dpc as qd
from qsim_dpc.plots import style
from qsim_dpc.plots.forest import Trees, draw_forest
from qsim_dpc.plots.law import draw_law


def test_failed_trials_are_missing_from_the_area_of_the_histogram():
    sample, pmf = np.array([0, 1, 1, 300, np.inf]), np.array([0.25, 0.5, 0.25])
    ax = draw_law(Figure().subplots(), pmf, "law", sample=sample)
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


def test_a_law_draws_its_probabilities_or_else_its_bound():
    def drawn(**options):
        return qd.minimum_cost(64, **options).plot(Figure().subplots()).lines[0].get_data()

    calls, chances = drawn()
    assert (chances.sum(), calls @ chances) == pytest.approx((1, 19.55), rel=0.01)
    assert drawn(schedule=qd.FixedSchedule([0, 2, 3]))[0].tolist() == [0, 1, 4, 8]
    assert drawn(method="bound")[1][-1] == pytest.approx(1e-6, rel=0.5)


def test_a_clustering_draws_its_decision_graph():
    clustering = qd.cluster([0, 1, 3], n_clusters=1)
    plane = np.asarray(clustering.plot(Figure().subplots()).collections[0].get_offsets())
    finite = clustering.nearest_higher >= 0
    assert plane[:, 0].tolist() == clustering.density.tolist()
    assert plane[finite, 1].tolist() == clustering.delta[finite].tolist()


def test_a_pdf_embeds_truetype_and_changes_no_setting(tmp_path):
    before = matplotlib.rcParams["pdf.fonttype"]
    style.save(lambda figure: figure.suptitle("ε and $N^2$"), tmp_path / "figure.pdf")
    content = (tmp_path / "figure.pdf").read_bytes()
    assert b"/FontFile2" in content
    assert b"/Type3" not in content
    assert matplotlib.rcParams["pdf.fonttype"] == before
