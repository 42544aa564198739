"""Reads the password and the certificates that the settings point to."""

import os
import ssl
from pathlib import Path
from typing import NoReturn

from edgesoh.errors import ConfigError
from edgesoh.gateway.mqtt.settings import MqttSettings

_MOST_PASSWORD_BYTES = 65535  # the protocol's limit


def password(settings: MqttSettings) -> str | None:
    # The file and the variable go unnamed: a password is easily typed in the place of either.
    if settings.password_file:
        place = "[mqtt] the file that password_file names"
        try:
            with settings.password_file.open("rb") as file:
                raw = file.read(_MOST_PASSWORD_BYTES + 1)
        except OSError as error:
            raise ConfigError(
                f"{place} cannot be read ({error.strerror}); check its path, and that this user may read it"
            ) from None
    elif settings.password_env:
        place = "[mqtt] the environment variable that password_env names"
        if settings.password_env not in os.environ:
            raise ConfigError(f"{place} is not set; set it to the password, or use password_file")
        raw = os.fsencode(os.environ[settings.password_env])
    else:
        return None
    text = raw.decode("utf-8-sig", errors="replace").rstrip("\r\n")
    if not text or set(text) & set("\n\0\ufffd") or len(raw) > _MOST_PASSWORD_BYTES:
        raise ConfigError(f"{place} must hold the password alone, as one line of UTF-8")
    return text


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    """A context that checks the broker's certificate and name, or None for plain TCP."""
    if not settings.tls:
        return None
    for key in ("ca_file", "cert_file", "key_file"):
        if path := getattr(settings, key):
            _check_readable(key, path)
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError:
        raise ConfigError(
            f"[mqtt] ca_file {settings.ca_file} holds no certificate; give one as PEM"
        ) from None
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, password=_refuse_passphrase)
        except OSError:
            raise ConfigError(
                f"[mqtt] cert_file {settings.cert_file} and key_file are not a certificate and its own key; "
                "give both as PEM"
            ) from None
    return context


def _check_readable(key: str, path: Path) -> None:
    try:
        path.open("rb").close()
    except OSError as error:
        raise ConfigError(
            f"[mqtt] {key} {path} cannot be read ({error.strerror}); check the path, and that this user may read it"
        ) from None


def _refuse_passphrase() -> NoReturn:
    # Without this, OpenSSL would wait for somebody to type it.
    raise ConfigError(
        "[mqtt] the client's key has a passphrase; write a copy without one with 'openssl pkey'"
    )
