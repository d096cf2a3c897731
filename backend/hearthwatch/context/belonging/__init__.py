"""Works out who belongs to the household, from where they came and from whose phone has arrived."""
