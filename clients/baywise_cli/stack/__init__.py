"""The whole service on one machine, under one supervisor: what `baywise up` runs."""
