"""Tests of change that look only at when records are broken.

`x` is one series or an array (time, series), with NaN for gaps. The tests take `missing`, and
`resampling=None | "simulation" | "permutation"` with `n_resamples`, `block_length` and `rng`.
Only permutation is valid for series that are tied or depend on each other, as days of a year do.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
