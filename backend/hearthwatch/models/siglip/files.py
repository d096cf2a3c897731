"""The files of a converted SigLIP 2."""

PICTURE_ENCODER = "pictures.xml"
TEXT_ENCODER = "text.xml"
TOKENS = "tokens.npy"
TOKENIZER = "tokenizer.json"
FILES = (PICTURE_ENCODER, "pictures.bin", TEXT_ENCODER, "text.bin", TOKENS, TOKENIZER)

TEXT_TOKENS = 64  # Every sentence is padded or cut to this length.
