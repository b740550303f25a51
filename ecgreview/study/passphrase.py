"""Passphrases. They guard against opening the wrong person's view; they encrypt nothing."""

import hashlib
import hmac
import secrets
import unicodedata

from ecgreview.study.events import Change
from ecgreview.study.records import Passphrase
from ecgreview.study.state import StudyState


def _hash(text: str, salt: str) -> str:
    typed = unicodedata.normalize("NFKC", text).encode(errors="replace")
    return hashlib.scrypt(typed, salt=salt.encode(), n=2**15, r=8, p=1, maxmem=64 << 20).hex()


def has_passphrase(state: StudyState, person: str) -> bool:
    return state.log.value("passphrase", (person,)) is not None


def passphrase_fits(state: StudyState, person: str, text: str) -> bool:
    stored: Passphrase | None = state.log.value("passphrase", (person,))
    return stored is None or hmac.compare_digest(_hash(text, stored.salt).encode(), stored.scrypt.encode())


def change_passphrase(person: str, text: str) -> Change:
    """An empty text removes it."""
    salt = secrets.token_hex(16)
    return Change("passphrase", (person,), Passphrase(salt, _hash(text, salt)) if text else None)
