"""Users' text as names that any reader of .tor files takes."""

import hashlib
import os

from greco_opt.formats.patterns.ticra import title_word


def object_name(text: str, kind: str) -> str:
    """ASCII letters, digits and `_`. `kind` goes first if `text` starts with no letter."""
    word = title_word(text).replace(".", "_").replace("-", "_")
    return word if word[0].isalpha() else f"{kind}_{word}"


def distinct(word: str, text: str) -> str:
    """`word`, with a digest of the `text` that it stands for if they differ, so that texts stay apart."""
    return word if word == text else f"{word}_{hashlib.sha256(os.fsencode(text)).hexdigest()[:6]}"
