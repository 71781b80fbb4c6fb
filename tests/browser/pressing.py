"""Goes through the app in a browser by its buttons, as a manager does."""


def press(tab, control):
    """Waits for the next page, and for the job if it starts one."""
    with tab.expect_navigation():
        control.click()
    tab.wait_for_url(lambda address: "/jobs/" not in address)


def go_on(tab):
    """Presses the page's main button, of which it must have exactly one. Returns its words."""
    label = (button := tab.locator("main .primary")).inner_text()
    press(tab, button)
    return label


def go_on_until(tab, heading):
    pressed = [go_on(tab)]
    while heading not in tab.locator("h1").inner_text():
        pressed.append(go_on(tab))
        assert len(pressed) < 10, pressed
    return pressed
