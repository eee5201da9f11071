"""A network's layers as plain lines of Verilog-A, as not every compiler knows arrays."""

from collections.abc import Iterator

from ..models.network import Network
from .preamble import number


def _neurons(network: Network) -> Iterator[tuple[str, float, dict[str, float]]]:
    """Each neuron's name, its bias, and the weight of each signal, in order. The last is `net`, which has no tanh."""
    signals = [f"in_{name}" for name in network.inputs]
    for depth, (matrix, biases) in enumerate(network.layers, 1):
        names = [f"h{depth}_{k + 1}" for k in range(len(biases))] if depth <= len(network.hidden) else ["net"]
        for name, weights, bias in zip(names, matrix.T, biases, strict=True):
            yield name, bias, dict(zip(signals, weights, strict=True))
        signals = names


def veriloga_layers(network: Network) -> str:
    neurons = list(_neurons(network))
    lines = [f"real {', '.join(name for name, _, _ in neurons[:-1])};"]
    for name, bias, weights in neurons:
        terms = (
            f" {'-' if weight < 0 else '+'} {number(abs(weight))} * {signal}" for signal, weight in weights.items()
        )
        total = number(bias) + "".join(terms)
        lines.append(f"net = {total};" if name == "net" else f"{name} = tanh({total});")
    return "        begin : layers\n" + "".join(f"            {line}\n" for line in lines) + "        end\n"
