"""The short-rate models, by their name in `rates.model`."""

from typing import Any

from almplan.domain.settings import RateSettings
from almplan.rates.cir import CirGarch, ExtendedCir, JumpDiffusion
from almplan.rates.hull_white import HullWhite
from almplan.rates.local_volatility import LocalVolatility
from almplan.rates.model import RateModel

RATE_MODELS: dict[str, type[RateModel]] = {
    "hull-white": HullWhite,
    "extended-cir": ExtendedCir,
    "jump-diffusion": JumpDiffusion,
    "cir-garch": CirGarch,
    "local-volatility": LocalVolatility,
}


def rate_model(settings: RateSettings) -> RateModel:
    return RATE_MODELS[settings.model].model_validate(parameters_of(settings))


def parameters_of(settings: RateSettings) -> dict[str, Any]:
    """Those in `[rates.MODEL]`, and over them those in `[rates]` itself."""
    extra = settings.model_extra or {}
    own = extra.get(settings.model)
    return (own if isinstance(own, dict) else {}) | {
        key: value for key, value in extra.items() if key not in RATE_MODELS
    }
