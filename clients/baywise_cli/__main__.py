"""`python -m baywise_cli` is the `baywise` command."""

from baywise_cli import main

if __name__ == "__main__":
    main()
