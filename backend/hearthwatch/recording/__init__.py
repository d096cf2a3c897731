"""Records cameras' video in segments, and gives clips, pictures and exports from them."""
