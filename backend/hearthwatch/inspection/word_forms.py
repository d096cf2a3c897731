"""Derives the inflected forms of an English word, so that listing one form finds them all."""

import re

_IRREGULAR = (
    {"knife", "knives", "knifed", "knifing"},
    {"thief", "thieves"},
    {"gunman", "gunmen"},
    {"steal", "stole", "stolen"},
    {"break", "broke", "broken"},
    {"fight", "fought"},
    {"give", "gave", "given"},
    {"beat", "beaten"},
    {"throw", "threw", "thrown"},
    {"take", "took", "taken"},
    {"hide", "hid", "hidden"},
)
_SHORT_LAST_SYLLABLE = re.compile(r".*[^aeiou][aeiou][^aeiouwxy]")
# Such a word always doubles its last letter: "rapping" is from "rap", and "raping" from "rape".
_ONE_SHORT_SYLLABLE = re.compile(r"[^aeiou]+[aeiou][^aeiouwxy]")


def forms_of(word: str) -> set[str]:
    """Return the word in lower case with its plurals and tenses. Some of them may be no real words."""
    word = word.lower()
    if not re.fullmatch(r"[a-z]{3,}", word):
        return {word}
    forms = {form for base in _bases(word) for form in _inflected(base)} | {word}
    return forms.union(*(group for group in _IRREGULAR if group & forms))


def _bases(word: str) -> set[str]:
    """Return the words that this one may be a form of."""
    if found := re.fullmatch(r"(\w{2,})ie[sd]", word):
        return {f"{found[1]}y", f"{found[1]}ie"}
    if found := re.fullmatch(r"(\w*[aeiouy]\w*[^e]|\w{2,}y)(?:ing|ed)", word):
        stem = found[1]
        if _ONE_SHORT_SYLLABLE.fullmatch(stem):
            return {f"{stem}e"}
        return {stem, stem[:-1]} if re.search(r"([bdgmnprt])\1$", stem) else {stem, f"{stem}e"}
    if re.search(r"(?:ss|x|ch|sh)es$", word):
        return {word[:-2], word[:-1]}
    return {word[:-1]} if re.fullmatch(r"\w{2,}[^isu]s", word) else {word}


def _inflected(base: str) -> set[str]:
    if base.endswith("e"):
        return {base, f"{base}s", f"{base}d", f"{base[:-1]}ing"}
    if re.search(r"[^aeiou]y$", base):
        return {base, f"{base[:-1]}ies", f"{base[:-1]}ied", f"{base}ing"}
    stems = set() if _ONE_SHORT_SYLLABLE.fullmatch(base) else {base}
    if _SHORT_LAST_SYLLABLE.fullmatch(base):
        stems.add(base + base[-1])
    plural = f"{base}es" if re.search(r"(?:[sxz]|ch|sh)$", base) else f"{base}s"
    return {base, plural, *(stem + ending for stem in stems for ending in ("ed", "ing"))}
