"""The stored frames of the two-column explorer, and what the chapter says of them."""

import numpy as np
from notebooks import definitions

from sbl_lib.variances import solve_newton

chapter = definitions("any-design")
frames, pair_problem = chapter.frames, chapter.pair_problem


def test_each_frame_holds_the_highest_peak_and_the_lasso_solution():
    axis = np.expm1(np.linspace(0, 8, 30))
    grid = np.reshape(np.meshgrid(axis, axis), (2, -1)).T
    for key, frame in frames.items():
        data = pair_problem(float(key.split("|")[1]), np.array(frame["truth"]))
        X, y, gammas = data.X, data.y, np.vstack([frame["peaks"][0], grid])
        C = np.eye(2) + (X * gammas[:, None]) @ X.T
        loss = np.linalg.slogdet(C)[1] + np.linalg.solve(C, y) @ y
        assert loss[0] <= loss.min() + 1e-6, key
        mean = gammas[0] * (np.linalg.solve(C[0], y) @ X)
        assert np.allclose(frame["sbl"], mean, atol=1e-3), key
        lasso = np.array(frame["lasso"])
        pull = (y - X @ lasso) @ X
        assert np.all(np.abs(pull) < 1.001), key
        assert np.allclose(pull[lasso != 0], np.sign(lasso[lasso != 0]), atol=1e-3), key


def test_the_three_things_worth_trying():
    for signal in (4, 6, 9, 12, 16):
        frame = frames[f"first only|0.5|{signal}"]
        assert frame["peaks"][0][1] == 0
        assert frame["lasso"][0] < signal and frame["lasso"][1] > 0
    confused = frames["first only|0.98|4"]
    assert all(confused[m][0] == 0 < confused[m][1] for m in ("sbl", "lasso"))
    cancelling = frames["opposite signs|0.9|9"]
    assert len(frames["opposite signs|0.9|4"]["peaks"]) == 1
    assert len(cancelling["peaks"]) == 2 and min(cancelling["peaks"][0]) > 30
    assert np.abs(cancelling["lasso"]).max() < 0.5 < 5 < np.abs(cancelling["sbl"]).min()
    data = pair_problem(0.9, np.array(cancelling["truth"]))
    from_zero = solve_newton(data, 1.0, start=(np.zeros(2), 1.0)).gamma
    assert np.allclose(from_zero, cancelling["peaks"][1], atol=1e-3)
