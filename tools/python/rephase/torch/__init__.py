"""Replacements for torchaudio's inverses, and the consistency criterion as a loss.

It needs ``pip install rephase[torch]``. Spectrograms are ``(..., bins, frames)``, and results have
the input's device and precision. For a padded batch, `lengths` counts each item's frames.

`griffinlim`, `GriffinLim` and `MelToAudio` run the C library on a copy in main memory, and have no
gradients. `project` and `consistency_loss` are written in torch's own operations: they run on the
tensor's device, and are differentiable.
"""

try:
    import torch as _torch  # noqa: F401
except ImportError as error:
    raise ImportError(f"{error}: install rephase[torch]") from error

from ._consistency import consistency_loss, project
from ._inverses import GriffinLim, MelToAudio, griffinlim

__all__ = ["GriffinLim", "MelToAudio", "consistency_loss", "griffinlim", "project"]
