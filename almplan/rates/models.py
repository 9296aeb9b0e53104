"""The short-rate models, by their name in `rates.model`."""

from almplan.domain.settings import RateSettings
from almplan.rates.hull_white import HullWhite
from almplan.rates.model import RateModel

RATE_MODELS: dict[str, type[RateModel]] = {
    "hull-white": HullWhite,
}


def rate_model(settings: RateSettings) -> RateModel:
    return RATE_MODELS[settings.model].model_validate(settings.model_extra)
