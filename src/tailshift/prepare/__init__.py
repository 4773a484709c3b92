"""Shaping series for the tests: folding, thinning correlated days, ties and residuals.

Many of the functions share these parameters.

Parameters
----------
x
    One series, or an array `(time, series)`, with NaN for gaps.
detrend
    Remove a straight line from each column first, since a trend looks like correlation.
alpha
    A correlation is significant if its two-sided p-value is below this.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
