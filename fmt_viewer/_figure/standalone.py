"""A scene as one HTML file, which `frontend/src/saved.jsx` draws with no server and no network."""

import base64
import gzip
import html
import json

from fmt_viewer._packing import SAVED_BUNDLE, packed, require_bundle
from fmt_viewer._scene.description import Scene

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="fmt-viewer">
<meta name="description" content="{description}">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>html, body, #view {{ height: 100%; margin: 0 }}</style>
</head>
<body>
<div id="view"><noscript>{description} The picture needs JavaScript.</noscript></div>
<script type="application/json" id="scene">{scene}</script>
<script type="module">{script}</script>
</body>
</html>
"""


def standalone_html(scene: Scene) -> str:
    require_bundle()
    parcel = packed(vars(scene) | {"camera": tuple(scene.camera)})
    block = b"" if parcel["block"] is None else parcel["block"].tobytes()
    parcel |= {"block": base64.b64encode(gzip.compress(block, 6, mtime=0)).decode()}
    return _PAGE.format(
        title=html.escape(scene.caption.split(", ")[0] or "fmt-viewer"),
        description=html.escape(scene.caption),
        # A field's name cannot end the element if it has no "<".
        scene=json.dumps(parcel).replace("<", r"\u003c"),
        script=SAVED_BUNDLE.read_text(encoding="utf-8"),
    )
