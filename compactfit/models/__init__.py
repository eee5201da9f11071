"""Equations, parameters, charges and derived figures, with no input, output or optimiser."""

from ..errors import require_known
from ..registry import Registry
from .model import Model
from .parameters import Bias, Parameter, Range, Values
from .strategy import Strategy

__all__ = ["DEFAULT_MODELS", "MODELS", "Bias", "Model", "Parameter", "Range", "Strategy", "Values", "get_model"]

MODELS: Registry[Model] = Registry(
    __name__,
    {
        "diode": "diodes.diode:DIODE",
        "photodiode": "diodes.diode:PHOTODIODE",
        "tft": "transistors.tft:TFT",
        "estrada": "transistors.estrada:ESTRADA",
        "marinov": "transistors.marinov:MARINOV",
        "contact": "transistors.contact:CONTACT",
        "mlp": "transistors.mlp:MLP",
        "mlp-peng": "transistors.mlp_peng:MLP_PENG",
    },
)
DEFAULT_MODELS = {"diode": "diode", "transistor": "tft"}


def get_model(name: str) -> Model:
    require_known(name, MODELS, "model")
    return MODELS[name]
