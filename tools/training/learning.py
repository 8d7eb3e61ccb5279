"""The loss, and the loop that lowers it."""

from __future__ import annotations

from collections.abc import Iterator

import torch
from examples import Examples
from network import MOST_GAIN, Network
from torch import Tensor

BATCH = 96
MUON_RATE, ADAM_RATE = 0.007, 0.003
MUON_MOMENTUM = 0.92
WEIGHT_DECAY = 0.02
WARM_UP_STEPS = 50
STEADY_SHARE = 0.3  # of the steps; the rates then fall to 0 in a straight line
GAIN_WEIGHT = 5  # in the loss, beside the slopes' 1
LOUDNESS_EXPONENT = 0.4
ROUNDED_CORNER = 0.03  # of the absolute error, so that it has a gradient at 0
REPORTS = 10


def losses(network: Network, batch: Examples) -> Tensor:
    """Those of the gains and of the phase slopes.

    The first is the absolute error of the magnitudes' square roots. The second is a squared error,
    so each slope comes out as the mean of the unit slopes that the input allows: its length says
    how sure it is. Loud bins count for more in both.
    """
    gains, real, imaginary = network(batch.inputs())
    loudness = batch.levels.float() ** LOUDNESS_EXPONENT
    true_roots = torch.exp2(batch.gains.float() / 2)
    misses = torch.exp2(gains.clamp(max=MOST_GAIN) / 2) - true_roots
    gain_errors = (misses**2 + ROUNDED_CORNER**2).sqrt()
    slopes = batch.slopes.float()
    slope_errors = (real - slopes.cos()) ** 2 + (imaginary - slopes.sin()) ** 2
    slope_errors = slope_errors * true_roots * true_roots.roll(-1, dims=1)
    return torch.stack([(loudness * x).sum() for x in (gain_errors, slope_errors)]) / loudness.sum()


def _orthogonalized(matrices: Tensor) -> Tensor:
    """With all singular values near 1, by Muon's Newton-Schulz iteration (Jordan and others, 2024).

    PyTorch's own Muon does this in bfloat16 and one matrix at a time, which is slow on most CPUs.
    """
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        gram = x @ x.mT
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


def train(network: Network, examples: Examples, steps: int) -> Iterator[tuple[int, Tensor]]:
    """Yields the steps so far and the mean losses since the last time, REPORTS times in all.

    Muon updates the weights of all layers but the last, and Adam the rest.
    """
    matrices = list(network.weights)[:-1]
    adam = torch.optim.Adam([network.weights[-1], *network.biases], betas=(0.9, 0.98))
    velocity = torch.zeros(len(matrices), *matrices[0].shape)
    recent = []
    for step in range(1, steps + 1):
        pace = min(step / WARM_UP_STEPS, 1, (1 - (step - 1) / steps) / (1 - STEADY_SHARE))
        found = losses(network, examples[torch.randint(len(examples), (BATCH,))])
        network.zero_grad()
        (GAIN_WEIGHT * found[0] + found[1]).backward()
        adam.param_groups[0]["lr"] = pace * ADAM_RATE
        adam.step()
        with torch.no_grad():
            gradients = torch.stack([matrix.grad for matrix in matrices])
            velocity = MUON_MOMENTUM * velocity + gradients
            updates = _orthogonalized(gradients + MUON_MOMENTUM * velocity)
            for matrix, update in zip(matrices, updates, strict=True):
                matrix -= pace * MUON_RATE * (update + WEIGHT_DECAY * matrix)
        recent.append(found.detach())
        if step % max(steps // REPORTS, 1) == 0:
            yield step, torch.stack(recent).mean(dim=0)
            recent = []
