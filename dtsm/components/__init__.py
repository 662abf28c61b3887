"""The parts that a `dtsm.Model` is built from: one `Dynamics`, and one `Measurement` or more.

What this module names is public. The modules below it are private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
