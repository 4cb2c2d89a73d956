"""`python -m docs.app_pictures` uses the app in Chromium, and stores the guide's screenshots."""

from playwright.sync_api import Browser, Page, expect

from docs.screenshots import press, save, serving, visit

LAPTOP, PHONE = (1366, 768), (390, 780)


def shot(page: Page) -> bytes:
    expect(page.locator(".ready").first).to_be_attached()
    page.wait_for_timeout(500)
    expect(page.locator(".busy, .solving")).to_have_count(0)
    return page.screenshot(animations="disabled")


def pick(page: Page, label: str, option: str) -> None:
    page.get_by_label(label, exact=True).select_option(option)


def enter(page: Page, path: str, value: str) -> None:
    page.locator(f"[data-path='{path}'] [type=text]").fill(value)
    page.keyboard.press("Enter")


def tour(browser: Browser, address: str) -> None:
    page = visit(browser, address, LAPTOP)
    pick(page, "Add a policy", "Effort tax on fleet")
    pick(page, "Add a policy", "Catch quota on fish")
    enter(page, "Catch quota on fish.quota", "75")
    save("app/compare", shot(page))

    page.set_viewport_size({"width": PHONE[0], "height": PHONE[1]})
    closed = shot(page)
    press(page, "Sliders and policies")
    opened = shot(page)
    press(page, "Hide the controls")
    press(page, "Food web")
    save("app/phones", closed, opened, shot(page))
    page.set_viewport_size({"width": LAPTOP[0], "height": LAPTOP[1]})

    press(page, "Undo all changes")
    press(page, "Year by year")
    for effort, button, times in (("0", "Step", 3), ("24", "To the end", 1)):
        shot(page)
        enter(page, "play.fleet", effort)
        for _ in range(times):
            press(page, button)
    save("app/play", shot(page))

    press(page, "Food web")
    pick(page, "Model", "baltic")
    press(page, "Add a species")
    page.get_by_label("Name").fill("seal")
    pick(page, "Lives on", "cod")
    page.keyboard.press("Enter")
    expect(page.locator(".inspector h3")).to_have_text("seal")
    save("app/editor", shot(page))
    press(page, "Equations")
    save("app/equations", shot(page))

    pick(page, "Model", "coast")
    pick(page, "Add a policy", "Marine reserve")
    press(page, "Map")
    save("app/map", shot(page))


if __name__ == "__main__":
    with serving("app") as (chromium, output):
        tour(chromium, output.readline().split()[4])
