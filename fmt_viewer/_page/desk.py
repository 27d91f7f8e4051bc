"""What the parts of one page share."""

from collections.abc import Callable
from typing import Any

from fmt_viewer._page.component import Page
from fmt_viewer._page.errands import Errands, Post
from fmt_viewer._page.wording import in_page_words
from fmt_viewer._results.result import Result
from fmt_viewer._results.runner import Runner
from fmt_viewer._settings.declared import Settings

#: A request from the browser. Nothing in it can be trusted.
Message = dict[str, Any]


class Desk:
    """`post` has a callback run on the page's event loop, the only place where this is used.

    `show` sends the controls and the notices as they then are.
    """

    def __init__(
        self, settings: Settings, runner: Runner, page: Page, post: Post, show: Callable[[], None]
    ) -> None:
        self.settings, self.runner, self.page = settings, runner, page
        self.post, self.show = post, show
        self.errands = Errands(post, self._show_errand)
        #: Errors to show, by topic. Each is a diagnostic, or text that is in the page's words.
        self.notices: dict[str, str] = {}
        #: What is on screen, and the last result that was finished.
        self.result: Result | None = None
        self.last_final: Result | None = None

    def worded_notices(self) -> list[list[str]]:
        """Each topic with its notice, in the page's words."""
        return [[topic, in_page_words(notice)] for topic, notice in self.notices.items()]

    def _show_errand(self, complaint: str | None) -> None:
        if complaint is not None:
            self.notices["request"] = complaint
        self.show()
