"""Column generation for a group of bays."""
