"""Change points in the tail of a (year, day) array: its seasons, change years and return levels."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
