"""Who is home, the mode, sensors, and the routines that the owner's answers teach."""
