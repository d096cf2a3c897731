"""SigLIP 2, which embeds pictures and sentences in one space."""
