"""The exam that measures a language model's judgement before it may move scores."""
