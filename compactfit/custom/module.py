"""A model written as a Verilog-A module, evaluated by verilogae."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError, SimulationFailed, SimulatorMissing
from ..models import Model, Values
from ..terminals import DIODE, TRANSISTOR, Terminals
from .compiling import MAX_CHARACTERS, Module, compile_module, require_small
from .table import described, entry

_NOT_FITTED = {"w", "l", "polarity", "type", "wref", "lref", "tnom"}
_OF_AN_INSTANCE = r'type="instance"[^;]*?parameter real (delvto|mulu0|area)\b'  # as an export declares them
_COMMENTS = r"//[^\n]*|/\*.*?\*/"


def branch_voltages(potentials: Mapping[str, Any]) -> dict[str, Array]:
    """Return the voltage between each two nodes, under verilogae's name for it, such as `br_gs`."""
    return {f"br_{a}{b}": potentials[a] - potentials[b] for a, b in permutations(potentials, 2)}


class DeviceModule(NamedTuple):
    """A user's compiled module, the variable that holds its current, and the kind of device that it is."""

    module: Module
    variable: str
    terminals: Terminals

    @classmethod
    def compile(cls, text: str) -> "DeviceModule":
        """Compile the text, and raise `SimulationFailed` if it is no device that verilogae can evaluate."""
        module, code = compile_module(text), re.sub(_COMMENTS, " ", text, flags=re.S)
        terminals = next((kind for kind in (DIODE, TRANSISTOR) if len(kind.pins) == len(module.nodes)), None)
        if not terminals:
            raise SimulationFailed(f"it has {len(module.nodes)} terminals. Give it (d, g, s) or (a, c)")
        nodes = re.findall(r"\w+", " ".join(re.findall(r"\b(?:electrical|thermal)\s+([\w\s,]+);", code)))
        if inner := set(nodes) - set(module.nodes):
            raise SimulationFailed(f"it has the internal node {min(inner)}, which verilogae cannot solve. Remove it")
        contributed = re.findall(r"\w+", " ".join(re.findall(r"<\+([^;]*);", re.sub(r"ddt\s*\([^;]*", "", code))))
        variables = [name for name in module.functions if name in contributed]
        if len(variables) != 1:
            raise SimulationFailed(
                "exactly one retrievable variable must be its current. Declare `(* retrieve *) real ids;` and "
                "contribute it, as in `I(d, s) <+ ids;`"
            )
        return cls(module, variables[0], terminals)

    def evaluate(self, p: Values, **bias: Array) -> Array:
        """Return the current variable, with the module's defaults for what the parameters `p` and `bias` do not give.

        A transistor's ports are told by their initials if those are d, g and s. Otherwise their order counts.
        """
        function, ports = self.module.functions[self.variable], self.module.nodes
        by_initial = {port[0].lower(): port for port in ports}
        pins = self.terminals.by_pin(bias, 0.0)
        order = [by_initial[pin] for pin in pins] if self.terminals.gate and by_initial.keys() == pins.keys() else ports
        across = branch_voltages(dict(zip(order, pins.values(), strict=True)))
        if function.currents or not set(function.voltages) <= across.keys():
            raise SimulationFailed("its current depends on more than the voltages between its terminals. Rewrite that")
        settings = {name: self.module.modelcard[name].default for name in function.parameters}
        settings |= {name: p[name] for name in settings if name in p and name.lower() not in _NOT_FITTED}
        settings |= {name: bias[name.lower()] for name in settings if name.lower() in bias.keys() & TRANSISTOR.sizes}
        shape = np.broadcast_shapes(*map(np.shape, (*settings.values(), *bias.values())))

        def flat(value: Any) -> Any:
            return np.broadcast_to(value, shape).astype(float).ravel() if np.ndim(value) else value

        found = self.module.evaluate(
            self.variable,
            temperature=flat(bias.get("temperature", 300.0)),
            voltages={name: flat(across[name]) for name in function.voltages},
            **{name: flat(value) for name, value in settings.items()},
        )
        return np.broadcast_to(found, int(np.prod(shape))).reshape(shape)

    def find_signs(self) -> tuple[float, float]:
        """Probe the module with its defaults at both signs of the bias, and return two signs.

        The first is -1 if it is p-type, and the second is -1 if its variable counts the current out of the drain.
        """
        gate, drive, signs = self.terminals.gate, self.terminals.drive, np.array([1.0, -1.0])
        bias = {gate: 50 * signs, drive: 5 * signs} if gate else {drive: 0.5 * signs}
        up, down = np.nan_to_num(self.evaluate({}, **bias))
        polarity = -1.0 if abs(down) > abs(up) and gate else 1.0
        return polarity, -1.0 if (up if polarity > 0 else -down) < 0 else 1.0


@contextmanager
def _as_input_error() -> Iterator[None]:
    """Report a failure to evaluate a module as a fault of the input."""
    try:
        yield
    except (SimulationFailed, SimulatorMissing) as error:
        raise InputError(f"Cannot evaluate the card's Verilog-A: {str(error).rstrip('.')}.") from None


@lru_cache(maxsize=8)
@_as_input_error()
def _n_type_current(text: str) -> Callable[..., Array]:
    """Compile a module, and return the current function of its n-type mirror image."""
    device = DeviceModule.compile(text)
    polarity, direction = device.find_signs()

    def current(p: Values, **bias: Array) -> Array:
        own = {name: polarity * x if name in device.terminals.voltages else x for name, x in bias.items()}
        return polarity * direction * device.evaluate(p, **own)

    return _as_input_error()(current)


def model_of(name: str, source: Mapping[str, Any]) -> Model:
    """Return the model of a saved module. It compiles on first use, so a card opens and exports without verilogae."""
    text = source["veriloga"] + ""  # raises TypeError for anything but text
    if source["polarity"] not in (1, -1):
        raise ValueError("its polarity is neither 1 nor -1")
    model = described(name, source, lambda p, **bias: _n_type_current(text)(p, **bias))
    replace_defaults(text, model.defaults)  # This fails unless the text declares every parameter.
    return model


def read(file: str) -> Model:
    """Return the model in a Verilog-A file. It fits the real parameters of the current, except sizes and signs."""
    try:
        text = _read_with_includes(Path(file))
        device = DeviceModule.compile(text)
        polarity, _ = device.find_signs()
        parameters, held = [], re.findall(_OF_AN_INSTANCE, text)
        for name in device.module.functions[device.variable].parameters:
            p = device.module.modelcard[name]
            if isinstance(p.default, float) and name.lower() not in _NOT_FITTED and p.min < p.max and name not in held:
                replace_defaults(text, {name: p.default})
                parameters.append(entry(name, p.default, *_closed_range(p), p.unit, p.description))
    except OSError as error:
        problem = f"Cannot open {error.filename}: {error.strerror}."
        raise InputError(f"{problem} Give the path of a Verilog-A file.") from None
    except RecursionError:
        raise InputError(f"{file} includes itself. Remove that `include.") from None
    except (SimulationFailed, SimulatorMissing) as error:
        raise InputError(f"Cannot fit {file}: {str(error).rstrip('.')}.") from None
    source = {"kind": device.terminals.kind, "parameters": parameters, "polarity": polarity, "veriloga": text}
    return model_of(Path(file).name, source)


def _closed_range(p: Any) -> tuple[float, float]:
    """Return a parameter's declared range, with its open ends moved just inside."""
    step = 1e-9 * min(abs(p.default) or 1.0, p.max - p.min)
    return p.min + step * (not p.min_inclusive), p.max - step * (not p.max_inclusive)


def _read_with_includes(path: Path) -> str:
    """Return a file's text with its own includes written out, so that the card stands alone."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        text, *rest = re.split(r'(?m)^([ \t]*`include\s+"([^"]+)")', file.read(MAX_CHARACTERS + 1))
    for line, name, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        is_own = (path.parent / name).is_file() and not re.match("discipline|constants", name)
        text += (_read_with_includes(path.parent / name) if is_own else line) + after
        require_small(text)
    return text


def _sub_in_code(pattern: str, change: Callable[[re.Match[str]], str], text: str) -> str:
    """`re.sub` that passes over comments and strings."""
    return re.sub(rf'{_COMMENTS}|"[^"\n]*"|{pattern}', lambda m: change(m) if m.lastindex else m[0], text, flags=re.S)


def replace_defaults(text: str, values: Mapping[str, float]) -> str:
    """Return the module with other defaults, whether it declares them plainly or through a macro."""
    for name, value in values.items():
        plain = rf"\bparameter\s(?:[^;]*?[\s,])?{name}\s*=\s*"
        macro = rf"`\w*P[RI]\w*\s*\(\s*{name}\s*,\s*"
        default = r"(?:\([^()]*\)|[^;,()])+?(?=\s*(?:[;,)]|\bfrom\b|\bexclude\b))"
        marked = _sub_in_code(f"({plain}|{macro}){default}", lambda match: match[1] + "\0", text)
        if "\0" not in marked:
            raise SimulationFailed(f"the default of {name} cannot be found. Declare it as `parameter real {name} = 1;`")
        text = marked.replace("\0", repr(float(value)))
    return text


def declared_sizes(text: str) -> set[str]:
    """Return those of "w" and "l" that the module declares, in either case."""
    return {name.lower() for name in re.findall(r"\b([wWlL])\s*[=,]", text)}


def mirror_image(text: str) -> str:
    """Turn every branch round, which makes an n-type module p-type or the reverse, charges included."""
    return _sub_in_code(r"\b(V|I|branch\s*)\(\s*(\w+)\s*,\s*(\w+)\s*\)", lambda m: f"{m[1]}({m[3]}, {m[2]})", text)


def rename(text: str, name: str) -> str:
    """Return the module under another name."""
    return _sub_in_code(r"\b(module\s+)\w+", lambda match: match[1] + name, text)
