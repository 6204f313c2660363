"""
When K, ρ and q matter
======================

With a few noisy curves, too small a K misses the peak, and too large a K follows the noise. A large
ρ does harm there too, as noise has steep slopes. And where some curves are far too large, the
median, q = 1, beats the mean.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV

from skfrechet import PowerFrechetConsensus, SEIRSimulator
from skfrechet.plotting import SearchDisplay

t, rng = np.arange(0, 400, 2), np.random.default_rng(0)
wave = SEIRSimulator(t=t).fit_transform([[5.2, 7.5, 2.2]]).values[0, :, 2]
shifted = np.array([np.interp(t - delay, t, wave) for delay in rng.normal(0, 15, 12)])
noisy = shifted + rng.normal(0, 0.1 * wave.max(), shifted.shape)
wild = shifted * np.c_[[4, 1, 1, 1] * 3]

cases = {
    "Six noisy curves": (noisy[:6], {"n_basis": [10, 15, 20, 30, 50, 100, 200]}),
    "Twelve noisy curves": (noisy, {"rho": [0, 4, 100, 10_000]}),
    "A quarter four times too large": (wild, {"q": [1, 1.5, 2]}),
}
_, axes = plt.subplots(3, figsize=(7, 8), layout="constrained")
for ax, (title, (X, grid)) in zip(axes, cases.items(), strict=True):
    with warnings.catch_warnings(action="ignore"):  # the poor candidates fail checks
        search = GridSearchCV(PowerFrechetConsensus(t=t), grid, cv=3).fit(X)
    SearchDisplay.from_estimator(search, ax=ax)
    ax.set_title(title)
plt.show()
