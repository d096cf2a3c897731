import numpy as np
import pytest

from hearthwatch.domain.errors import PromptError
from hearthwatch.inspection.sentences import SentenceScorer, load_sentences, parse_sentences
from hearthwatch.llm.prompt_files import PromptFiles

WORDS = ("brawl", "blaze", "hug")


def embed(texts):
    return np.array([[word in text for word in WORDS] for text in texts], np.float32)


def test_a_threat_counts_by_how_much_better_it_fits_than_ordinary_life():
    sentences = {"fight": ("a brawl",), "fire_or_smoke": ("a blaze",), "ordinary": ("a hug",)}
    scorer, picture = SentenceScorer(sentences, embed, {}), np.array([0.1, 0.2, 0.08], np.float32)
    assert scorer.scores(picture) == {"fight": 2.25, "fire_or_smoke": 13.52, "crime": 2.25}
    assert scorer.weighted({"fight": {"a brawl": 0.5, "a hug": -0.5}}).scores(picture)["fight"] == 3.38


def test_a_version_replaces_the_kinds_that_it_names_and_keeps_the_rest(tmp_path):
    files, shipped = PromptFiles(tmp_path), load_sentences(PromptFiles(None))
    files.write(
        "sentences/v3_mine.txt", "\ufeff# Mine\r\nFight : a scuffle\r\n\r\nfight: a duel: at dawn\r\n"
    )
    assert load_sentences(files, "v3_mine") == {**shipped, "fight": ("a scuffle", "a duel: at dawn")}


def test_ordinary_life_has_as_many_sentences_as_all_threats():
    sentences = dict(load_sentences(PromptFiles(None)))
    assert len(sentences.pop("ordinary")) >= sum(map(len, sentences.values()))


@pytest.mark.parametrize("line", ["a brawl", "brawl: a brawl", "fight:", f"fight: {'x' * 201}"])
def test_a_bad_line_is_named(line):
    with pytest.raises(PromptError, match=r"mine\.txt: line 2"):
        parse_sentences(f"fight: fine\n{line}", "mine.txt")
