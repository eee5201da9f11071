"""Ways to find a model's parameters. `method.py` has their one interface."""

from ..errors import require_known
from ..models import Model
from ..optimizers import OPTIMIZERS
from ..registry import Registry
from .method import Method
from .papers.population import method_of

METHODS: Registry[Method] = Registry(
    __name__,
    {
        "default": "default:DEFAULT",
        **{name: method_of(optimizer) for name, optimizer in OPTIMIZERS.items()},
        "nsga2": "papers.romero.procedure:NSGA2",
        "standard": "papers.filali:STANDARD",
        "cheung": "papers.filali:CHEUNG",
        "norde": "papers.filali:NORDE",
        "umem": "papers.ofet:UMEM",
        "hvg": "papers.ofet:HVG",
        "rounds": "rounds:ROUNDS",
        "mlp": "neural.training:TRAINING",
        "mlp-peng": "papers.peng:TRAINING",
    },
)


def offered() -> dict[str, Method]:
    """What `--method` takes."""
    return {name: method for name, method in METHODS.items() if method.offered}


def method_for(name: str, model: Model) -> Method:
    if name == "default":
        return METHODS[model.strategy.method]
    require_known(name, offered(), "method")
    return METHODS[name]
