"""The operators' web page, and the same views as an HTML report. It is a read-only client of the gateway.

A request passes through these parts:

1. `access` checks the host name, and connects to the gateway with the visitor's own token.
2. `mirror` keeps a cached copy of the batch, which the gateway's watch stream keeps current.
3. `views` renders a `Snapshot` of that copy as HTML.
4. `app` answers. The browser long-polls with an ETag, so a change shows at once.

`server` runs the process. `report` renders all of a batch's pages into one file.

There is no build step: the files in `static/` are joined into the document when the process starts. The dashboard
stores nothing, so several can run side by side.
"""
