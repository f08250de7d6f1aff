import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from dripp.correction import q_values


@given(st.lists(st.tuples(st.floats(0, 1), st.booleans()), min_size=1), st.integers(1, 5))
def test_no_q_value_is_below_its_p_value_or_the_plain_correction_of_the_others(tests, n_drivers):
    p_values, of_average = map(np.array, zip(*tests, strict=True))
    found = q_values(p_values, of_average, n_drivers)
    assert (p_values <= found * (1 + 1e-12)).all() and (found <= 1).all()
    assert (found[~of_average] >= false_discovery_control(p_values[~of_average])).all()


def test_a_recording_without_any_link_is_called_at_the_level():
    of_average = np.arange(44) < 2
    draws = np.random.default_rng(0).random((4000, 44))
    share = np.mean([q_values(p_values, of_average, 2).min() < 0.05 for p_values in draws])
    assert 0.04 < share < 0.06
