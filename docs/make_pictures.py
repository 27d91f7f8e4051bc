"""Take the manual's screenshots from the real viewer: `python -m docs.make_pictures`."""

from playwright.sync_api import expect

from tests.browser.driver import PATIENCE, ROOT, Tab, chromium, fmt_viewer_serve

ASSETS = ROOT / "assets"


def save(tab: Tab, name: str) -> None:
    tab.page.mouse.move(0, 0)
    tab.page.screenshot(path=ASSETS / name)
    print(f"assets/{name}")


def main() -> None:
    with chromium() as browser, fmt_viewer_serve() as server:
        tab = Tab.open(browser, server.url, size=(1440, 760))
        save(tab, "viewer.png")

        tab.section("Study").click("Run study")
        status = tab.root.get_by_role("status", name="Study")
        expect(status).to_contain_text("Finished", timeout=PATIENCE)
        save(tab, "study.png")

        tab.section("Presets").click("Jumps at cell faces").section("Error").click("Look along y")
        save(tab, "error-slice.png")

        tab = Tab.open(browser, server.url, size=(1440, 760))
        save(tab.upload(ASSETS / "drillholes.csv"), "own-data.png")


if __name__ == "__main__":
    main()
