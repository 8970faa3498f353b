"""The document around the pages. Its style and script are inside it, so it loads nothing and can stand alone."""

from base64 import b64encode
from collections.abc import Mapping
from datetime import datetime, tzinfo
from hashlib import sha256
from importlib.resources import files

from markupsafe import Markup

from baywise_dashboard.views.places import Place
from baywise_dashboard.views.templating import render


def _joined(*names: str) -> Markup:
    static = files("baywise_dashboard") / "static"
    return Markup("\n".join((static / name).read_text(encoding="utf-8") for name in names))


def _digest(text: str) -> str:
    return b64encode(sha256(text.encode()).digest()).decode()


_STYLE = _joined("base.css", "charts.css", "bay.css", "cranes.css", "shift.css")
_SCRIPT = _joined("morph.js", "player.js", "selection.js", "search.js", "gateway.js", "pages.js")

# Style attributes place the bars and containers; with no source allowed, they can load nothing.
POLICY = (
    f"default-src 'none'; script-src 'sha256-{_digest(_SCRIPT)}'; style-src 'sha256-{_digest(_STYLE)}'; "
    "style-src-attr 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
)
EDITION = _digest(POLICY)[:12]  # tells an open page that the dashboard has been upgraded


def live_document(content: str) -> str:
    return render("document", style=_STYLE, script=_SCRIPT, edition=EDITION, content=Markup(content), report=None)


def report_document(views: Mapping[Place, Markup], search_index: str, zone: tzinfo) -> str:
    report = {"views": views, "index": Markup(search_index), "policy": POLICY, "written": datetime.now(zone)}
    return render("document", style=_STYLE, script=_SCRIPT, edition=EDITION, content=views[Place()], report=report)
