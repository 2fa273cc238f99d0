import numpy as np

from holterview.algorithms.network import FURTHEST, Committee


def committee(last_bias=0.0):
    random = np.random.default_rng(0)
    shapes = (6,), (6,), (3, 6, 5), (3, 5), (3, 5, 4), (3, 4), (3, 4, 2), (3, 2)
    arrays = [0.3 * random.standard_normal(shape, np.float32) for shape in shapes]
    arrays[1] = np.abs(arrays[1]) + 0.5
    arrays[-1][0, 0] += last_bias
    return Committee(*arrays)


ROWS = 3 * np.random.default_rng(1).standard_normal((37, 6), np.float32)


def test_the_vote_is_the_softmax_of_the_members_mean_scores():
    c = committee()
    x = np.clip((ROWS - c.means) / c.deviations, -FURTHEST, FURTHEST)
    x = np.maximum(x @ c.first + c.first_bias[:, None], 0)
    x = np.maximum(x @ c.second + c.second_bias[:, None], 0)
    odds = np.exp((x @ c.last + c.last_bias[:, None]).mean(axis=0))
    np.testing.assert_allclose(c.chances(ROWS), odds / odds.sum(axis=1, keepdims=True), atol=1e-5)


def test_a_first_member_that_is_sure_of_the_first_class_decides_alone():
    sure = committee(last_bias=8)
    np.testing.assert_array_equal(sure.chances(ROWS), sure.member(0).chances(ROWS))


def test_stored_weights_give_nearly_the_same_chances():
    stored = Committee.named("a", committee().arrays("a"))
    np.testing.assert_allclose(stored.chances(ROWS), committee().chances(ROWS), atol=2e-3)
