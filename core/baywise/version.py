"""The release's version. The wheel, `baywise --version`, GetStatus and a client's user agent all take it from here."""

__version__ = "0.3.0"
