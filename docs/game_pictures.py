"""`python -m docs.game_pictures` plays a class in Chromium, and stores the guide's screenshots."""

import re

from playwright.sync_api import Browser, expect

from docs.screenshots import press, save, serving, visit

COMMAND = "game gordon_schaefer --seats 8 --seed 3"
TEAMS = ("Cod Squad", "Net Gains", "Sole Traders")
PHONE, PROJECTOR = (390, 844), (1200, 675)
YEARS, ITQS_FROM = 20, 12


def play(browser: Browser, teachers_link: str, address: str, code: str) -> None:
    teacher = visit(browser, teachers_link, PROJECTOR)
    screen = visit(browser, teachers_link.replace("/teacher", "/screen"), PROJECTOR)
    phones = [visit(browser, f"{address}/#code={code}", PHONE) for _ in TEAMS]
    for phone, name in zip(phones, TEAMS, strict=True):
        phone.get_by_label("Team name").fill(name)
        press(phone, "Join")
        expect(screen.locator(".chips")).to_contain_text(name)
    save("game/lobby", screen.screenshot())
    press(teacher, "Start the game")

    shots, first = [], phones[0]
    for year in range(1, YEARS + 1):
        expect(first.locator("#stage")).to_have_text(f"Year {year}")
        if year == ITQS_FROM:
            teacher.get_by_label("Quota for fish").fill("60")
            teacher.get_by_label("Quotas are").select_option("equal")
            press(teacher, "Announce")
            expect(first.locator("#announcements")).to_be_visible()
        if year == ITQS_FROM + 4:
            teacher.get_by_label("Quota for fish").fill("115")
            press(teacher, "Announce")
            expect(first.locator("#announcements")).to_contain_text("115")
        for appetite, phone in enumerate(phones[::-1] if year < 8 else [], 1):
            expect(phone.locator("#stage")).to_have_text(f"Year {year}")
            for _ in range(min(appetite, 2)):
                press(phone, "buy: more")
            if phone is first and year == 6:
                phone.evaluate("scrollTo(0, 0)")
                shots.append(phone.screenshot())
            press(phone, "Send orders")
            expect(phone.locator(".sent")).to_be_visible()
        if year == ITQS_FROM + 3:
            shots.append(first.screenshot())
            first.locator("#survey").evaluate("card => card.scrollIntoView()")
            save("game/phones", shots[0], first.screenshot(), shots[1])
            teacher.evaluate("scrollTo(0, 0)")
            save("game/teacher", teacher.screenshot(full_page=True))
        press(teacher, f"Play year {year}")
    for slide in ("stocks", "score"):
        save(f"game/{slide}", screen.locator(f"#{slide}").screenshot())


if __name__ == "__main__":
    with serving(COMMAND) as (chromium, output):
        greeting = output.readline() + output.readline()
        play(chromium, *re.findall(r"http://\S+", greeting), greeting.split()[-1])
