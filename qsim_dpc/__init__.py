"""Count the queries of Grover-type algorithms and of quantum density peak clustering.

Names are resolved on first use, so that importing the package, or asking the command line for help,
does not wait for JAX.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# The estimator is left out, so that `import *` works without scikit-learn.
__all__ = [name for name in _names if name not in ("DensityPeaks", "__version__")]
