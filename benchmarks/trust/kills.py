"""`kill -9` at random moments, under two busy cameras and a slow model. An argument gives how many."""

import asyncio
import sys
import tempfile
from pathlib import Path

from tests.faults import drills

KILLS = 200

if __name__ == "__main__":
    kills = int(sys.argv[1]) if sys.argv[1:] else KILLS
    with tempfile.TemporaryDirectory() as folder:
        survived = asyncio.run(drills.kills(Path(folder), kills, seed=50, latest_s=10))
    print(f"{kills} kills. {survived.shown} events were shown before a kill, and {survived.events} exist.")
    print("Each exists once, with one verdict, an alert from its camera and a clip.")
    print(f"All {survived.recorded_s:.0f} s of one camera's recording play, and every file has its row.")
    print(f"A kill cost at most {survived.most_lost_s:.1f} s of video.")
    print("No child process was left.")
