"""Trains the network that starts the mel recipes, and writes its weights into the source.

It needs no recordings: all sound is synthetic and seeded. Other versions of NumPy or PyTorch, and
other processors, round differently, and so give other weights.
"""

from __future__ import annotations

import argparse
import multiprocessing
import time
from pathlib import Path

import examples
import torch
from learning import train
from network import WEIGHTS, Network


def make_weights(options: argparse.Namespace) -> None:
    began = time.monotonic()

    with multiprocessing.Pool() as pool:
        seeds = [(options.seed, number) for number in range(options.sounds)]
        frames = examples.joined(
            [take for takes in pool.map(examples.of_sound, seeds) for take in takes]
        )
    print(f"{len(frames)} frames after {time.monotonic() - began:.0f} s", flush=True)

    torch.set_num_threads(1)  # so that the result does not depend on the number of cores
    torch.manual_seed(options.seed)
    network = Network()
    for step, (gains, slopes) in train(network, frames, options.steps):
        print(
            f"step {step} after {time.monotonic() - began:.0f} s:"
            f" loss {gains:.4f} in the gains, {slopes:.4f} in the phase slopes",
            flush=True,
        )
    flags = f"--sounds {options.sounds} --steps {options.steps} --seed {options.seed}"
    network.save(options.output, f"tools/train {flags}")


def main() -> None:
    parser = argparse.ArgumentParser(
        "tools/train", description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--sounds", type=int, default=2000, help="of 3 s; each needs 2.5 MB")
    parser.add_argument("--steps", type=int, default=36000, help="of the optimizer")
    parser.add_argument("--seed", type=int, default=0, help="for the sounds and the first weights")
    parser.add_argument("--output", type=Path, default=WEIGHTS, help="the file to write")
    parser.add_argument(
        "--tune",
        nargs="+",
        type=Path,
        metavar="SPEECH",
        help="instead of training, try out the mel recipes' numbers on these recordings",
    )
    parser.add_argument("--runs", type=int, default=60, help="for --tune")
    options = parser.parse_args()
    if options.tune:
        from search import tune  # it needs more packages

        tune(options.tune, options.runs)
    else:
        make_weights(options)


if __name__ == "__main__":
    main()
