"""Solvers work in float64 on the CPU, and Apple's GPUs have no float64.

So a tensor changes its type only while it is on the CPU. One `.to` for both device and type
would break that, if not for the tensor then for its gradient, which takes the way back.
"""

from torch import Tensor


def for_solver(tensor: Tensor) -> Tensor:
    return tensor.cpu().double()


def from_solver(result: Tensor, like: Tensor) -> Tensor:
    """On the device of `like`, and of its type unless that holds whole numbers."""
    on_cpu = result.to(like.dtype) if like.is_floating_point() else result
    return on_cpu.to(like.device)
