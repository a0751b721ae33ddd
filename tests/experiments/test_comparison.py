import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.clustering.metrics import geometry_of
from qsim_dpc.data import generated
from qsim_dpc.decision.strategies import BY_NAME, strategies_for


def test_the_table_holds_what_deciding_gives(cli, tmp_path):
    (tmp_path / "pairs.csv").write_text("i,j\n0,3\n1,2\n5,9\n")
    line = f"compare gaussians:n=64,k=3 --seed 0 --pairs {tmp_path / 'pairs.csv'}"
    result = cli(f"{line} --json").json
    assert len(result["strategies"]) == 9
    points, parameters = generated.gaussians(64, k=3).points, qd.Parameters(**result["parameters"])
    costs = [
        qd.decide(points, i, j, parameters, strategy="nearest-first").distance_queries
        for i, j in ((0, 3), (1, 2), (5, 9))
    ]
    score = result["strategies"]["nearest-first"]
    assert score["mean_distance_queries"] == pytest.approx(np.mean(costs))
    assert score["median_distance_queries"] == np.median(costs)
    assert score["multiple_of_all_pairs"] == pytest.approx(np.mean(costs) / 2016)
    assert score["error_interval"] == pytest.approx([0, 1 - 0.025 ** (1 / 3)])
    text = cli(f"{line} --strategies durr-hoyer,sampling --plot", tmp_path / "c.png").out
    assert "sampling (classical, with no query in superposition)" in text
    assert (tmp_path / "c.png").exists()


def test_errors_are_counted_and_no_pair_is_a_point_with_itself():
    class GivesUp:
        name, exact = "gives-up", False

        def nearest_higher(self, point, inquiries):
            return [(-1, np.inf)] * len(inquiries)

    parameters = qd.cluster([0, 1, 3], n_clusters=1).parameters
    result = qd.experiments.compare(
        [0, 1, 3], parameters, strategies=[GivesUp(), "all-pairs"], trials=2
    )
    assert [score.error_rate for score in result.strategies.values()] == [1, 0]
    assert (result.winner, result.tied_with) == ("all-pairs", [])
    assert qd.experiments.compare([0, 1, 3], parameters, strategies=[GivesUp()]).winner is None


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--pairs 0", "pairs must be an integer"),
        ("--pairs nowhere.csv", "no file"),
        ("--strategies sampling,sampling", "distinct names"),
        ("--budget 5", "--budget must be one of tight"),
    ],
)
def test_bad_input(cli, option, message):
    code, _, err = cli(f"compare toy {option}")
    assert (code, message in err) == (2, True)


@pytest.mark.slow
def test_the_costs_on_ten_gaussians(cli):
    names = "nearest-first,sampling,quantum-nearest-first"
    line = f"compare gaussians:n=32000,d=5 --pairs 12 --strategies {names} --seed 0 --json"
    exact, sampling, quantum = (
        s["multiple_of_all_pairs"] for s in cli(line).json["strategies"].values()
    )
    assert sampling < quantum < min(0.02, exact / 7)


def test_each_ratio_to_the_winner_has_an_interval_over_the_pairs():
    points = np.arange(60.0) ** 1.1
    parameters = qd.cluster(points, n_clusters=1).parameters
    names = ["all-pairs", "nearest-first"]
    result = qd.experiments.compare(points, parameters, strategies=names, pairs=200, seed=0)
    best, ratio = result.strategies["nearest-first"], result.ratios["all-pairs"]
    assert (list(result.ratios), ratio.value) == (
        names[:1],
        pytest.approx(1770 / best.mean_distance_queries),
    )
    assert (1770 / ratio.high, 1770 / ratio.low) == pytest.approx(best.mean_interval, rel=0.02)


def test_by_default_no_strategy_is_run_that_might_refuse():
    def left_out(engine, kernel, metric):
        return set(BY_NAME) - set(strategies_for(engine, kernel, geometry_of(metric)))

    ideal, signs = qd.Subspace(), {"quantum-sign", "quantum-verify"}
    assert left_out(ideal, "step", "cosine") == set()
    assert left_out(ideal, "step", "l1") == {"trilateration"}
    assert (
        left_out(ideal, "step", None)
        == left_out(ideal, "step", "dice")
        == {"pivots", "trilateration"}
    )
    assert left_out(qd.Subspace(fidelity=0.9), "step", "euclidean") == signs
    assert left_out(ideal, np.exp, "euclidean") == signs | {"pivots", "trilateration"}
