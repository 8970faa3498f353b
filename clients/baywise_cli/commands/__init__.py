"""One function for each command of `baywise`, listed in `baywise_cli.catalogue`. Its docstring is its help."""
