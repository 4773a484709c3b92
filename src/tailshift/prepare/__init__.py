"""Shaping series for the tests: folding, thinning correlated days, ties and residuals."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
