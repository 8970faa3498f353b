"""Plans and the service's state, laid out for a terminal."""
