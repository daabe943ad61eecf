import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # small matrices, and the tests run in parallel

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(20201008)
