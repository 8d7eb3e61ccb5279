"""Run by test_wheel.py in an environment with real torch, which the others lack."""

import numpy as np
import rephase
import torch

S = np.load("s.npy")
wanted = rephase.invert(S)
tensor = torch.from_numpy(S)
for form in (
    tensor,
    tensor.double().requires_grad_(),
    tensor.T.contiguous().T,
    (tensor * 1j).conj(),
):
    audio = rephase.invert(form)
    assert isinstance(audio, torch.Tensor) and np.array_equal(audio.numpy(), wanted)
rounded = tensor.bfloat16()
assert torch.equal(rephase.invert([rounded])[0], rephase.invert(rounded.float()))
assert isinstance(rephase.griffinlim(tensor[None]), torch.Tensor)

y = torch.from_numpy(wanted)
window = torch.hann_window(1024)
theirs = torch.stft(y, 1024, window=window, return_complex=True)
assert torch.allclose(rephase.stft(y, window=window, pad="reflect"), theirs, atol=1e-4)
try:
    rephase.invert(tensor.to("meta"))
except rephase.InputError as error:
    print(np.__version__, error)
