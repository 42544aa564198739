"""The fusions that `forecast` offers by name."""

from edgesoh.life.filtering import fused
from edgesoh.life.predictors import PREDICTORS
from edgesoh.life.sisters import SisterMatch

with_nn = fused(PREDICTORS["nn"])
with_nf = fused(PREDICTORS["nf"])
with_rnf = fused(PREDICTORS["rnf"])
with_sisters = fused(SisterMatch)
