"""Curves against a reference under every shift: the one masked cross-correlation.

See Padfield, "Masked object registration in the Fourier domain", IEEE Transactions on Image
Processing 21 (2012).
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from skfrechet._typing import Floats, Mask


class Correlation(NamedTuple):
    """Sums over the known samples of a curve y, with the reference g read from each offset k.

    `product` is Σ y(t) g(t + k), `own` is Σ y(t)², and `reference` is Σ g(t + k)². Each broadcasts
    to (curves, offsets).
    """

    product: Floats
    own: Floats
    reference: Floats

    @property
    def squared_distance(self) -> Floats:
        """Σ (y(t) − g(t + k))²."""
        return self.own - 2 * self.product + self.reference


def cross_correlation(values: Floats, reference: Floats, known: Mask | None = None) -> Correlation:
    """Slide curves, (curves, times, channels), along a longer reference, (times, channels)."""
    size = values.shape[1]
    length, n_offsets = next_fast_len(len(reference), real=True), len(reference) - size + 1
    squares = (reference**2).sum(axis=1)
    if known is None or known.all():
        running = np.append(0, np.cumsum(squares))
        energy = np.broadcast_to(running[size:] - running[:-size], (len(values), n_offsets))
    else:
        values = values * known[..., None]
        energy = irfft(rfft(known, length).conj() * rfft(squares, length), length)[:, :n_offsets]
    spectra = rfft(values, length, axis=1).conj(), rfft(reference, length, axis=0)
    product = irfft(np.einsum("jfc,fc->jf", *spectra), length)[:, :n_offsets]
    return Correlation(product, np.einsum("jtc,jtc->j", values, values)[:, None], energy)


def best_overlaps(series: Floats, reference: Floats, reach: int) -> Floats:
    """Return Σ y(t + k) g(t) for series y and a reference g on one grid, at k = −reach … reach."""
    padded = np.pad(reference, reach, "edge")
    return cross_correlation(series[..., None], padded[:, None]).product[:, ::-1]


def lowest(profile: Floats, barred: Mask) -> tuple[Floats, Floats]:
    """Return the least value of each row outside `barred`, and its place between the samples."""
    barred = barred & ~barred.all(axis=1, keepdims=True)
    place = np.clip(np.where(barred, np.inf, profile).argmin(axis=1), 1, profile.shape[1] - 2)
    left, middle, right = np.take_along_axis(profile, place[:, None] + [-1, 0, 1], axis=1).T
    slope, bend = (right - left) / 2, left - 2 * middle + right
    move = np.clip(-slope / np.where(bend > 0, bend, np.inf), -0.5, 0.5)
    return middle + move * (slope + move * bend / 2), place + move


def shifted(values: Floats, lags: Floats) -> Floats:
    """Return yⱼ(t + lagⱼ), for lags in samples: linear between them, and level beyond the ends."""
    size, whole = values.shape[1], np.floor(lags).astype(int)
    flat, first = values.reshape(-1, *values.shape[2:]), size * np.arange(len(values))[:, None]

    def at(steps: np.ndarray) -> Floats:
        return np.take(flat, first + np.clip(np.arange(size) + steps[:, None], 0, size - 1), axis=0)

    share = np.reshape(lags - whole, (-1, *[1] * (values.ndim - 1)))
    return (1 - share) * at(whole) + share * at(whole + 1) if share.any() else at(whole)
