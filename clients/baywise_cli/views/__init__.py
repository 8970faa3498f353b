"""Lays plans and the service's state out for a terminal: messages in, Rich text and tables out."""
