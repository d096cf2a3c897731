"""Who may get in: accounts, their credentials, and the keys of the buttons on an alert."""
