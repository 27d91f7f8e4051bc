"""The page's address, which holds every setting that differs from the opening ones."""

from collections.abc import Mapping
from urllib.parse import urlencode

from fmt_viewer._page.desk import Desk
from fmt_viewer._page.sources import Sources
from fmt_viewer._page.wording import about_setting
from fmt_viewer._settings.declared import defaults_tied_to, opening_for, shows_samples
from fmt_viewer._settings.text import SAMPLES, SETTABLE, decode, encode

# What reconnect.js may say when it reloads the page. If nothing was lost, nothing needs saying.
_REJOINED = {
    "upload": "The connection was lost. Your settings are kept, but the file that you uploaded "
    "is lost: drop it here again if you need it.",
    "shown upload": "The connection was lost, and with it the file that you uploaded. Drop that "
    "file here again, and it opens with your settings.",
}


class Link:
    """The opening settings are those that `desk` has when this is made."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._opening = self._texts()
        self._dataset_key = desk.settings._dataset and desk.settings._dataset.key

    def _texts(self) -> dict[str, str]:
        return {name: encode(name, getattr(self._desk.settings, name)) for name in SETTABLE}

    @property
    def query(self) -> str:
        s, texts = self._desk.settings, self._texts()
        changed = texts.items() - self._opening.items()
        if shows_samples(s) and s._dataset.key != self._dataset_key:
            # An upload opens with settings of its own, which the link may have to undo.
            own = opening_for(s._dataset).items()
            changed |= {(n, texts[n]) for n, value in own if texts[n] != encode(n, value)}
        if {name for name, _ in changed} & {"function", "field", "log"}:
            # Following the link resets these, even if the page opened with them.
            reset = defaults_tied_to("field") | ({"tau": None} if s.log or s.field else {})
            changed |= {(n, texts[n]) for n, value in reset.items() if texts[n] != encode(n, value)}
        return urlencode(sorted(changed), safe=",")

    def follow(self, query: Mapping[str, str], sources: Sources) -> None:
        texts = {name: text for name, text in query.items() if name in SETTABLE}
        offered, notices = sources.offered(), self._desk.notices
        rejoined = query.get("rejoined", "")
        if rejoined == "shown upload":  # The server may have a file of its own, which is another.
            texts["function"] = SAMPLES
        needs_file = texts.get("function") == SAMPLES and (
            SAMPLES not in offered or rejoined == "shown upload"
        )
        values, complaints = decode(texts, offered | ({SAMPLES: None} if needs_file else {}))
        if complaints:
            worded = "; ".join(about_setting(each, in_link=True) for each in complaints)
            notices["link"] = f"Some of the link was ignored: {worded}."
        if needs_file:
            sources.awaiting_upload, values = values, {}
            notices["link"] = "This link shows an uploaded file. Drop that file here again."
        if rejoined in _REJOINED:
            notices["link"] = _REJOINED[rejoined]
        self._desk.settings.param.update(values)
