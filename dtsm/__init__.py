"""Dynamic term-structure models on a fast Kalman filter, tested against the random walk.

Yields are in percent a year, zero-coupon and continuously compounded. Maturities are in years,
decays per year, and horizons in periods of the panel.

What this module names is public, and everything else is private. Names load on first use, so that
the command line starts without Numba.
"""

import lazy_loader

from dtsm.support.version import VERSION

__version__ = VERSION

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
