"""The compiled SISO layer beside the paper's algorithm in PyTorch and the native solver.

Usage: python bench/pytorch.py [cpu] [cuda]     By default, each of them that there is.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

import bdris_fast as bd
from bdris_fast._study.timing import best_seconds
from report import table

N = 64
SURFACES = {"diagonal": 1, "groups of 4": 4, "fully connected": N}
LINKS = {"cpu": 2**14, "cuda": 2**20}
FEW_LINKS = {1: 2**20, 4: 2**14, N: 2**11}  # For the paper's algorithm, which is slow.
HEADING = ["surface", "precision", "ns a link", "paper / ours", "native / ours", "ours / copy"]


def paper(h_ri: Tensor, h_it: Tensor, h_rt: Tensor, size: int) -> Tensor:
    """The channel under Algorithm 1's V and d, for generic channels and groups of 1, 4 or more."""
    r, x = (h.unflatten(-1, (-1, size)) for h in (h_ri, h_it))
    if size > 1:
        columns = torch.cat([torch.view_as_real(h / h.norm(dim=-1)[..., None]) for h in (r, x)], -1)
        delta, u = torch.linalg.eigh(columns * columns.new_tensor([1, 1, -1, -1]) @ columns.mT)
        up, down = delta[..., None, [-1, -2]], -delta[..., None, [1, 0]]
        a, b = ((part.clamp(min=0) / (up + down)).sqrt() for part in (down, up))
        first, last = u[..., [-1, -2]], u[..., [1, 0]]
        p, q = (b * first - a * last).split(1, -1)
        v = torch.cat([a * first + b * last, (p + q) / 2**0.5, (p - q) / 2**0.5, u[..., 2:-2]], -1)
        r, x = (torch.view_as_complex(v.mT @ torch.view_as_real(h)) for h in (r, x))
    d = h_rt.sgn()[..., None, None] * (r * x).sgn().conj()
    return h_rt + (r * d * x).sum((-1, -2))


def native(link: list[Tensor], size: int) -> object:
    """On all cores. From a GPU, the channels go to the host and the result comes back."""
    best = bd.solve_siso(*(h.cpu() for h in link), group_size=size)
    if link[0].device.type == "cpu":
        return best
    members = best.theta._form.stored, best.channel, best.power
    return [torch.tensor(member, device=link[0].device) for member in members]


def seconds(call: Callable[[], object], device: str, repeats: int = 1) -> float:
    """Of one call. Several in a row hide the wait for a GPU at their end."""

    def run() -> None:
        for _ in range(repeats):
            call()
        torch.get_device_module(device).synchronize()

    run()
    return best_seconds(run, 0.5) / repeats


def row(device: str, dtype: torch.dtype, name: str) -> list[str]:
    size, links = SURFACES[name], LINKS[device]
    torch.manual_seed(0)
    link = [torch.randn(links, *core, dtype=dtype, device=device) for core in ([N], [N], [])]
    few, copies = [h[: FEW_LINKS[size]] for h in link], [h.clone() for h in link]
    torch.compiler.reset()
    layer = partial(torch.compile(bd.torch.solve_siso, fullgraph=True), *link, group_size=size)

    r, x, direct = (h.cdouble() for h in few)
    norms = [h.unflatten(-1, (-1, size)).norm(dim=-1) for h in (r, x)]
    optimum = direct.abs() + (norms[0] * norms[1]).sum(-1)
    channels = direct + (r * layer().theta[: len(r)].apply(x)).sum(-1), paper(*few, size)
    error, papers_error = ((h.abs() / optimum - 1).abs().max().item() for h in channels)
    assert papers_error < 1e-3

    ours = seconds(layer, device, 10) / links
    theirs = seconds(partial(paper, *few, size), device) / len(r)
    host = seconds(partial(native, link, size), device) / links
    copy = seconds(lambda: list(map(Tensor.copy_, copies, link)), device, 10) / links
    ratios = [theirs / ours, host / ours, ours / copy]
    shown = [f"{ratio:,.{0 if ratio >= 10 else 2}f}x" for ratio in ratios]
    return [name, str(dtype).removeprefix("torch."), f"{ours * 1e9:,.1f}", *shown, f"{error:.0e}"]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Torchinductor does not support code generation for complex")
    for device in sys.argv[1:] or ["cpu", "cuda"][: 1 + torch.cuda.is_available()]:
        name = torch.cuda.get_device_name() if device == "cuda" else "CPU"
        threads = f"{torch.get_num_threads()} threads on the host"
        print(f"\n{name}, {threads}, PyTorch {torch.__version__}, {LINKS[device]:,} links\n")
        dtypes = torch.complex64, torch.complex128
        rows = [row(device, dtype, surface) for surface in SURFACES for dtype in dtypes]
        print(table([*HEADING, "error"], rows))
