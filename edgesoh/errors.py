"""Errors that a user can act on. Each message is one line: the place, the cause and the way out."""


class EdgesohError(Exception):
    """Bad input or a device fault, as opposed to a bug."""


class PackError(EdgesohError, ValueError):
    """The pack's description is impossible, or the samples contradict it."""


class SamplesError(EdgesohError, ValueError):
    """Arrays that do not form a batch of samples."""


class LogError(EdgesohError):
    """A file cannot be read."""


class LinkError(EdgesohError):
    """A serial port or the device on it failed."""


class ModelError(EdgesohError):
    """A model cannot be trained, opened, or used on this pack."""


class StateError(EdgesohError):
    """An engine's saved state is damaged, is from a later release, or is another pack's."""


class StoreError(EdgesohError):
    """A store cannot be opened, read or written."""


class ConfigError(EdgesohError):
    """The service's configuration is wrong."""
