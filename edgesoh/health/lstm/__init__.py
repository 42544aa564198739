"""The LSTM source and its model file. The runtime and the training code load only when they are needed."""

from edgesoh.health.lstm.model import Model, load_model

__all__ = ["Model", "load_model"]
