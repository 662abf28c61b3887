"""The Kalman filter, its smoother, its exact score and draws of the states, for any linear model.

What this module names is public, and everything below it is private. Names load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
