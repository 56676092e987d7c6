import type { Tab } from "./tab.ts";

/** Makes a link for the current terminal, and leaves the dialog open. */
export async function makeLink(owner: Tab, name: string, mayAsk: boolean): Promise<string> {
  await owner.command("Share");
  await owner.page.getByLabel("Guest's name").fill(name);
  await owner.page.getByLabel("They may ask for control").setChecked(mayAsk);
  await owner.button("Create link").click();
  return owner.page.getByTestId("guest-link").innerText();
}

export async function invite(owner: Tab, guest: Tab, name: string, mayAsk: boolean): Promise<string> {
  const link = await makeLink(owner, name, mayAsk);
  await owner.page.keyboard.press("Escape");
  await guest.page.goto(link);
  await guest.button("Join").click();
  await guest.terminal.waitFor();
  return link;
}
