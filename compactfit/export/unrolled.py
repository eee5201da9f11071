"""A network's layers as plain lines of Verilog-A, as not every compiler knows arrays."""

from ..models.network import Network
from .preamble import number


def veriloga_layers(network: Network) -> str:
    """Return a Verilog-A block that computes `net` from the variables `in_NAME`, with one line for each neuron."""
    signals, hidden, lines = [f"in_{name}" for name in network.inputs], list[str](), []
    for depth, (matrix, biases) in enumerate(network.layers, 1):
        names = [f"h{depth}_{k + 1}" for k in range(len(biases))] if depth <= len(network.hidden) else ["net"]
        for name, weights, bias in zip(names, matrix.T, biases, strict=True):
            terms = (f" {'-' if w < 0 else '+'} {number(abs(w))} * {x}" for x, w in zip(signals, weights, strict=True))
            total = number(bias) + "".join(terms)
            lines.append(f"net = {total};" if name == "net" else f"{name} = tanh({total});")
        hidden += [name for name in names if name != "net"]
        signals = names
    body = "".join(f"            {line}\n" for line in (f"real {', '.join(hidden)};", *lines))
    return f"        begin : layers\n{body}        end\n"
