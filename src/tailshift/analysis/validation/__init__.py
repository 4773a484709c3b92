"""Where, and in what respect, a model's extremes differ from those observed."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
