import json
from pathlib import Path

import numpy as np
import pytest
from launch import python


def test_ranks_with_few_rows_or_none_get_the_serial_result():
    script = Path(__file__).with_name("spread_rows.py")
    alone, spread = (np.array(json.loads(python(script, ranks=n).stdout)) for n in (1, 3))
    assert alone[:, 0].all()
    assert alone[:, 2:4] == pytest.approx(np.tile([0.1, 4], (4, 1)), rel=0.01)
    assert spread == pytest.approx(alone, rel=1e-7)
