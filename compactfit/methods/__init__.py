"""Ways to find a model's parameters. `method.py` has their one interface."""

from ..errors import require_known
from ..models import Model
from ..optimizers import OPTIMIZERS
from ..registry import Registry
from .method import Method
from .population import method_of

METHODS: Registry[Method] = Registry(
    __name__,
    {
        "default": "default:DEFAULT",
        **{name: method_of(optimizer) for name, optimizer in OPTIMIZERS.items()},
        "nsga2": "romero.procedure:NSGA2",
        "standard": "direct.diodes:STANDARD",
        "cheung": "direct.diodes:CHEUNG",
        "norde": "direct.diodes:NORDE",
        "umem": "direct.transistors:UMEM",
        "hvg": "direct.transistors:HVG",
        "mlp": "neural.training:TRAINING",
        "mlp-peng": "neural.peng:TRAINING",
    },
)


def offered() -> dict[str, Method]:
    """What `--method` takes."""
    return {name: method for name, method in METHODS.items() if method.offered}


def method_for(name: str, model: Model) -> Method:
    if name == "default":
        return METHODS[model.training]
    require_known(name, offered(), "method")
    return METHODS[name]
