import pytest
import torch

# PyTorch's own warnings: of its forward mode, and of its compiler on any complex tensor or resumed
# graph.
PYTORCH_WARNINGS = [
    "`torch.jit.script(_method)?` is (deprecated|not supported)",
    "Torchinductor does not support code generation for complex operators",
    "The .grad attribute of a Tensor that is not a leaf Tensor is being accessed",
]
needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=needs_cuda)])
def device(request):
    return request.param


@pytest.fixture(autouse=True)
def fresh_compiler():
    yield
    torch.compiler.reset()


def pytest_itemcollected(item):
    for words in PYTORCH_WARNINGS:
        item.add_marker(pytest.mark.filterwarnings(f"ignore:{words}"))
