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
from ..terminals import CONDITION_UNITS
from .compiling import MOST_CHARACTERS, Module, compiled, require_small
from .table import described, entry

_NOT_FITTED = {"w", "l", "polarity", "type", "wref", "lref", "tnom"}
_OF_AN_INSTANCE = r'type="instance"[^;]*?parameter real (delvto|mulu0|area)\b'  # as an export declares them
_COMMENTS = r"//[^\n]*|/\*.*?\*/"


class Wired(NamedTuple):
    """A compiled module, and the variable that holds its current."""

    module: Module
    variable: str

    @classmethod
    def of(cls, text: str) -> "Wired":
        module, code = compiled(text), re.sub(_COMMENTS, " ", text, flags=re.S)
        if len(module.nodes) not in (2, 3):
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
        return cls(module, variables[0])

    def retrieve(self, p: Values, **bias: Array) -> Array:
        """The variable, with the module's defaults for what `p` and `bias` do not give."""
        function, ports = self.module.functions[self.variable], self.module.nodes
        by_initial = {port[0].lower(): port for port in ports}
        order = [by_initial[initial] for initial in "dgs"] if by_initial.keys() == set("dgs") else ports
        potentials: dict[str, Any] = dict(
            zip(order, [bias["v"], 0.0] if "v" in bias else [bias["vds"], bias["vgs"], 0.0], strict=True)
        )
        across = {f"br_{a}{b}": potentials[a] - potentials[b] for a, b in permutations(ports, 2)}
        if function.currents or not set(function.voltages) <= across.keys():
            raise SimulationFailed("its current depends on more than the voltages between its terminals. Rewrite that")
        settings: dict[str, Any] = {
            name: bias.get(name.lower(), p.get(name, self.module.modelcard[name].default))
            if name.lower() in ("w", "l") or name.lower() not in _NOT_FITTED
            else self.module.modelcard[name].default
            for name in function.parameters
        }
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

    def senses(self) -> tuple[float, float]:
        """With its defaults: -1 if it is p-type, and -1 if the variable counts the current out of the drain."""
        volts = np.array([1.0, -1.0]) * (0.5 if len(self.module.nodes) == 2 else 50.0)
        bias = {"v": volts} if len(self.module.nodes) == 2 else {"vgs": volts, "vds": volts / 10}
        up, down = np.nan_to_num(self.retrieve({}, **bias))
        polarity = -1.0 if abs(down) > abs(up) and "vgs" in bias else 1.0
        return polarity, -1.0 if (up if polarity > 0 else -down) < 0 else 1.0


@contextmanager
def _evaluating() -> Iterator[None]:
    try:
        yield
    except (SimulationFailed, SimulatorMissing) as error:
        raise InputError(f"Cannot evaluate the card's Verilog-A: {str(error).rstrip('.')}.") from None


@lru_cache(maxsize=8)
@_evaluating()
def _n_type(text: str) -> Callable[..., Array]:
    wired = Wired.of(text)
    polarity, direction = wired.senses()

    def current(p: Values, **bias: Array) -> Array:
        own = {name: column if name in CONDITION_UNITS else polarity * column for name, column in bias.items()}
        return polarity * direction * wired.retrieve(p, **own)

    return _evaluating()(current)


def model_of(name: str, source: Mapping[str, Any]) -> Model:
    """It compiles on first use, so that a card opens and exports without verilogae."""
    text = source["veriloga"] + ""
    if source["polarity"] not in (1, -1):
        raise ValueError("its polarity is neither 1 nor -1")
    return described(name, source, lambda p, **bias: _n_type(text)(p, **bias))


def read(file: str) -> Model:
    try:
        text = _with_includes(Path(file))
        wired = Wired.of(text)
        polarity, _ = wired.senses()
        parameters, held = [], re.findall(_OF_AN_INSTANCE, text)
        for name in wired.module.functions[wired.variable].parameters:
            p = wired.module.modelcard[name]
            if isinstance(p.default, float) and name.lower() not in _NOT_FITTED and p.min < p.max and name not in held:
                with_defaults(text, {name: p.default})
                parameters.append(entry(name, p.default, *_closed(p), p.unit, p.description))
    except OSError as error:
        raise InputError(
            f"Cannot open {error.filename}: {error.strerror}. Give the path of a Verilog-A file."
        ) from None
    except RecursionError:
        raise InputError(f"{file} includes itself. Remove that `include.") from None
    except (SimulationFailed, SimulatorMissing) as error:
        raise InputError(f"Cannot fit {file}: {str(error).rstrip('.')}.") from None
    kind = "diode" if len(wired.module.nodes) == 2 else "transistor"
    return model_of(Path(file).name, {"kind": kind, "parameters": parameters, "polarity": polarity, "veriloga": text})


def _closed(p: Any) -> tuple[float, float]:
    """A declared range, with its open ends moved just inside."""
    step = 1e-9 * min(abs(p.default) or 1.0, p.max - p.min)
    return p.min + step * (not p.min_inclusive), p.max - step * (not p.max_inclusive)


def _with_includes(path: Path) -> str:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        first, *rest = re.split(r'(?m)^([ \t]*`include\s+"([^"]+)")', file.read(MOST_CHARACTERS + 1))
    text = first
    for line, name, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        is_own = (path.parent / name).is_file() and not re.match("discipline|constants", name)
        text += (_with_includes(path.parent / name) if is_own else line) + after
        require_small(text)
    return text


def _in_code(pattern: str, change: Callable[[re.Match[str]], str], text: str) -> str:
    """`re.sub` that passes over comments and strings."""
    return re.sub(rf'{_COMMENTS}|"[^"\n]*"|{pattern}', lambda m: change(m) if m.lastindex else m[0], text, flags=re.S)


def with_defaults(text: str, values: Mapping[str, float]) -> str:
    """The module with other defaults, whether it declares them plainly or through a macro."""
    for name, value in values.items():
        plain = rf"\bparameter\s(?:[^;]*?[\s,])?{name}\s*=\s*"
        macro = rf"`\w*P[RI]\w*\s*\(\s*{name}\s*,\s*"
        default = r"(?:\([^()]*\)|[^;,()])+?(?=\s*(?:[;,)]|\bfrom\b|\bexclude\b))"
        marked = _in_code(f"({plain}|{macro}){default}", lambda match: match[1] + "\0", text)
        if "\0" not in marked:
            raise SimulationFailed(f"the default of {name} cannot be found. Declare it as `parameter real {name} = 1;`")
        text = marked.replace("\0", repr(float(value)))
    return text


def mirror_image(text: str) -> str:
    """Turning every branch round makes an n-type module p-type, and the reverse, charges included."""
    return _in_code(r"\b(V|I|branch\s*)\(\s*(\w+)\s*,\s*(\w+)\s*\)", lambda m: f"{m[1]}({m[3]}, {m[2]})", text)


def renamed(text: str, name: str) -> str:
    return _in_code(r"\b(module\s+)\w+", lambda match: match[1] + name, text)
