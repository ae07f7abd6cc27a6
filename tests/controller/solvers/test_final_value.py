import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hankel

from benchmarks.problems import town
from controller.model.plant import grid
from controller.solvers.exchange import Exchange
from controller.solvers.final_value import learn, minimal_polynomials


def ratio_matrix(roads):
    matrix = np.zeros((len(roads.junction),) * 2)
    matrix[roads.turns.source, roads.turns.target] = roads.turns.ratio
    return matrix


def counted(matrix):
    exchange = Exchange()
    return (lambda values: exchange.to_rows(matrix, values)), len(matrix), exchange


def test_each_cell_finds_the_polynomial_of_the_modes_it_sees():
    # The first cell sees the modes 0.5 and 0.2, the second only 0.2, and the third never moves.
    matrix = np.array([[0.5, 1, 0], [0, 0.2, 0], [0, 0, 0]])
    theta, degree = minimal_polynomials(matrix.dot, np.array([1.0, 1, 0]), 1e-9)
    assert degree.tolist() == [2, 1, 1]
    assert_allclose(theta[-3:].T, [[0.1, -0.7, 1], [0, -0.2, 1], [0, 0, 1]], atol=1e-12)


def test_the_polynomial_is_the_kernel_of_the_hankel_matrix():
    rng = np.random.default_rng(3)
    matrix, start = rng.uniform(-0.5, 0.5, (4, 4)), rng.random(4)
    theta, degree = minimal_polynomials(matrix.dot, start, 1e-11)
    z = [(np.linalg.matrix_power(matrix, power) @ start)[0] for power in range(8)]
    assert degree[0] == 4
    assert_allclose(theta[-5:-1, 0], -np.linalg.solve(hankel(z[:4], z[3:7]), z[4:]), atol=1e-7)


@pytest.mark.parametrize("roads", [grid(2, 2), grid(5, 5), town(30, np.random.default_rng(1))])
def test_final_values_solve_the_linear_system(roads):
    matrix = ratio_matrix(roads)
    step, count, exchange = counted(matrix)
    constant = np.random.default_rng(5).uniform(0, 1, count)
    final = learn(step, count, exchange, 10**5).final(step, constant, np.zeros(count))
    assert_allclose(final, np.linalg.solve(np.eye(count) - matrix, constant), atol=0.02, rtol=1e-3)


def test_the_check_against_neighbours_catches_a_rank_lost_too_early():
    matrix = ratio_matrix(grid(16, 16)).T.copy()
    step, count, exchange = counted(matrix)
    predictor = learn(step, count, exchange, 10**5)
    assert predictor.retries > 0
    exact = np.linalg.solve(np.eye(count) - matrix, np.ones(count))
    assert_allclose(predictor.final(step, np.ones(count), np.zeros(count)), exact, rtol=2e-3)


def test_learning_gives_up_in_time_when_there_is_no_final_value():
    step, count, exchange = counted(np.array([[0.0, 1], [1, 0]]))
    assert learn(step, count, exchange, 500) is None
    assert exchange.rounds <= 500


def test_a_cell_that_has_not_found_its_polynomial_keeps_its_latest_value():
    theta, degree = minimal_polynomials(np.array([[0.5, 1], [0, 0.2]]).dot, np.ones(2), 1e-9, most_degree=1)
    assert degree.tolist() == [1, 1]
    assert_allclose(theta.T, [[0, 1], [-0.2, 1]])


def test_a_mode_below_the_tolerance_is_not_seen():
    step = np.array([[0.5, 1], [0, 0.2]]).dot
    # The first cell has 1 of the slow mode and ε of the fast one, whose Schur complement is about 0.09·ε.
    degrees = [minimal_polynomials(step, np.array([1 + small, -0.3 * small]), 1e-4)[1][0] for small in (1e-3, 2e-3)]
    assert degrees == [1, 2]


def test_two_modes_take_four_rounds_to_learn_six_to_solve_and_seven_to_check():
    step, count, exchange = counted(np.array([[0.5, 1], [0, 0.2]]))
    predictor = learn(step, count, exchange, 11)
    assert (predictor.observations, predictor.retries, exchange.rounds) == (6, 0, 4 + 7)
    assert_allclose(predictor.weights.T, [[0.25, -1.75, 2.5], [0, -0.25, 1.25]], atol=1e-9)
    assert learn(*counted(np.array([[0.5, 1], [0, 0.2]])), 10) is None
