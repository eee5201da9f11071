"""A card as a self-contained Verilog-A module: the model's file from veriloga/, with its values as defaults."""

import re
from collections.abc import Mapping
from contextlib import suppress
from textwrap import indent

from ..cards import Card
from ..custom import module
from ..errors import SimulationFailed
from ..files import shipped
from ..models import get_model
from ..models.network import Network
from .format import Format
from .formula_module import formula_module
from .preamble import number, preamble

# Verilog-AMS keywords and standard names that a person might call a device.
_RESERVED = """
    abs analog and begin branch buf case cell cmos config cross current default design discipline disable
    domain edge electrical else end event exclude exp floor flow for force from function ground if include
    inf initial inout input instance integer large library limexp ln log magnetic max medium min module nand
    nature nmos nor not or output parameter pmos potential pow pulldown pullup rcmos real reg release repeat
    rnmos rpmos signed small specify sqrt string supply0 supply1 table task thermal time timer tran tranif0
    tranif1 transition tri units use voltage wait while wire xnor xor I V Charge Current Voltage
"""


def module_name(card: Card) -> str:
    """Return the card's name, with a suffix if Verilog-A reserves that word."""
    return f"{card.name}_va" if card.name in _RESERVED.split() else card.name


def _inline_includes(text: str, parts: Mapping[str, str]) -> str:
    """Replace each `include of an .inc file by its text, which comes from `parts` or else from veriloga/."""

    def included(match: re.Match[str]) -> str:
        return _inline_includes(parts[match[1]] if match[1] in parts else shipped(f"veriloga/{match[1]}"), parts)

    return re.sub(r'^ *`include "(\w+\.inc)"\n', included, text, flags=re.M)


def _merge_analog_blocks(text: str) -> str:
    """Put all declarations first and then one analog block, as ADMS demands."""
    pattern = r"^((?:    //.*\n)*)    analog (begin.*\n(?:        .*\n|\n)*    end\n)"
    blocks = "\n".join(f"{remark}    {block}" for remark, block in re.findall(pattern, text, re.M))
    declarations = re.sub(r"\n{3,}", "\n\n", re.sub(pattern, "", text, flags=re.M).removesuffix("endmodule\n") + "\n")
    return f"{declarations}    analog begin\n{indent(blocks, '    ')}    end\nendmodule\n"


def _parameter_name(name: str) -> str:
    """Return a parameter's name in Verilog-A, where a simulator would take `m` for the multiplier."""
    return "mknee" if name == "m" else name


def _unroll_layers(network: Network) -> str:
    """Return a Verilog-A block that computes `net` from the variables `in_NAME`, with one line for each neuron.

    Not every compiler knows arrays.
    """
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


def _shipped_module(card: Card) -> str:
    """Return the module of a built-in model or of a formula, with the card's charges, network and values."""
    model = card.definition
    parts = {"charges.inc": "".join(f'`include "{file}"\n' for file in card.charge_files)}
    parts |= {"network.inc": _unroll_layers(card.layers)} if card.layers else {}
    fresh = card.fresh if card.exports_traps else {}
    parts["history.inc"] = '`include "traps.inc"\n' if fresh else ""
    text = formula_module(card) if model.source else shipped(f"veriloga/{model.file_stem}.va")
    if not model.source and (added := [*card.terminals.pins.values()][len(get_model(model.name).terminals.pins) :]):
        parts["extension.inc"] = "".join(f'`include "{pin}.inc"\n' for pin in added)
        text = re.sub(r"(?m)^(module \w+)\(.*\)", rf"\1({', '.join(card.terminals.pins)})", text)
    values = {_parameter_name(name): value for name, value in {**fresh, **card.values}.items()}
    # A formula's own parameters have their values already.
    values = {name: value for name, value in values.items() if not (model.source and name in model.table)}

    def default(match: re.Match[str]) -> str:
        return match[1] + number(values[match[2]]) if match[2] in values else match[0]

    text = _merge_analog_blocks(_inline_includes(text, parts))
    text = re.sub(r"(parameter real (\w+) = )[^\s;]+", default, text)
    changed = {_parameter_name(name): x for name, x in fresh.items() if x != values[_parameter_name(name)]}
    return _add_trap_switch(text, changed) if changed else text


def _add_trap_switch(text: str, fresh: Mapping[str, float]) -> str:
    """Make the module use the `fresh` values of these parameters when an instance has traps = 1."""
    head, start, body = text.partition("    analog begin\n")
    head += "    // With traps = 1, these take the place of the parameters above.\n"
    head += "".join(f"    parameter real {name}_fresh = {number(x)};\n" for name, x in fresh.items())
    head += f"    real {', '.join(f'{name}_now' for name in fresh)};\n\n"
    choices = "".join(f"        {name}_now = traps > 0.5 ? {name}_fresh : {name};\n" for name in fresh)
    return head + start + choices + re.sub(rf"\b({'|'.join(fresh)})\b", r"\1_now", body)


def _users_module(card: Card) -> str:
    """Return a user's own Verilog-A, with the card's values, size and polarity."""
    text = module.replace_defaults(card.source["veriloga"], card.source.get("settings", {}) | card.parameters)
    spellings = [(size, own, 1.0) for size in card.terminals.sizes for own in (size, size.upper())]
    for size, own, per_metre in [(size, *own) for size, own in card.source.get("sizes", {}).items()] or spellings:
        with suppress(SimulationFailed):  # a module need not have a size
            text = module.replace_defaults(text, {own: per_metre * card.device[size]})
    return text if card.source["polarity"] == card.sign else module.mirror_image(text)


def veriloga(card: Card) -> str:
    """Return the card as one Verilog-A module that includes only standard files."""
    text = _shipped_module(card) if card.has_subcircuit else _users_module(card)
    return preamble(card, "//") + module.rename(text, module_name(card))


def spectre(card: Card) -> str:
    """Return the file that makes Spectre include the card's Verilog-A."""
    nodes = " ".join(card.terminals.pins)
    usage = f"Keep {card.name}.va beside this file. An instance reads: X1 ({nodes}) {module_name(card)}"
    return preamble(card, "//", usage) + f'simulator lang=spectre\nahdl_include "{card.name}.va"\n'


VERILOGA = Format(veriloga, ".va")
SPECTRE = Format(spectre, ".scs", loads=lambda card: {f"{card.name}.va": veriloga(card)})
