"""Find the recurring waveforms of an M/EEG recording, and the stimuli that drive them."""

import lazy_loader

__version__ = "0.2.0"

# On first use only, so that the command line and each job load just what they need.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
