"""The tail of a distribution: its levels, its excess over the mean, its seasons and change years.

Data that cannot support a test or a fit raise `UntestableError`. Many of the functions share these
parameters.

Parameters
----------
z
    An array `(year, day)` with NaN for gaps, usually `prepare.scaled_residuals(x).residuals`.
tail
    "upper" or "lower". For the lower tail, quantiles count from the other end, and levels and
    thresholds keep the sign of the data.
rng
    A seed or a NumPy generator. With None the draws differ from call to call.
periods
    Return periods in years, each above 1.
stop_after
    Stop once this many resamples have reached the observed statistic (Besag and Clifford, 1991).
    The p-value stays valid.
stop_early
    Stop once 50 resamples have reached the observed statistic. The p-value stays valid.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
