"""`python -m baywise_client` runs the `baywise` command, for the programs that start it so."""

from baywise_client.cli import main

if __name__ == "__main__":
    main()
