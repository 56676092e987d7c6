// Real frameworks as apps, with nothing configured, behind a proxy whose scheme and port differ from theirs.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { NETWORK_ERRORS, REFUSALS, expect, test } from "../support/fixtures.ts";
import { accepts, freePort } from "../support/ports.ts";
import { Proxy } from "../support/proxy.ts";

const MODULES = resolve(import.meta.dirname, "../../node_modules");

const RAILS = `
require "action_controller/railtie"
class Shop < Rails::Application
  config.load_defaults Rails::VERSION::STRING.to_f
  config.root, config.eager_load, config.secret_key_base = __dir__, false, "a" * 64
  routes.append { root "orders#new"; post "/" => "orders#create"; get "/thanks" => "orders#show" }
end
Shop.initialize!
class OrdersController < ActionController::Base
  def new() = render(inline: '<link rel=icon href=data:,><%= form_tag("/") do %><input name=item><button>Order</button><% end %>')
  def create() = redirect_to(thanks_url(item: params[:item]))
  def show() = render(inline: "<link rel=icon href=data:,><h1>Ordered <%= params[:item] %></h1>")
end
run Shop`;

const NEXT_LAYOUT = `export default function Layout({ children }) {
  return <html><head><link rel="icon" href="data:," /></head><body>{children}</body></html>;
}`;
const NEXT_PAGE = `import { redirect } from "next/navigation";
async function order(form) { "use server"; redirect("/?item=" + form.get("item")); }
export default async function Page({ searchParams }) {
  const { item } = await searchParams;
  return item ? <h1>Ordered {item}</h1> : <form action={order}><input name="item" /><button>Order</button></form>;
}`;

const FRAMEWORKS = {
  Rails: { files: { "config.ru": RAILS }, command: (port) => `puma -b tcp://127.0.0.1:${port}` },
  "Next.js": {
    files: { "package.json": "{}", "app/layout.js": NEXT_LAYOUT, "app/page.js": NEXT_PAGE },
    // With these it asks no registry for its latest version, and reports nothing.
    command: (port) => `__NEXT_TEST_MODE=1 NEXT_TELEMETRY_DISABLED=1 node_modules/.bin/next dev --webpack -H 127.0.0.1 -p ${port}`,
  },
};

for (const [name, { files, command }] of Object.entries(FRAMEWORKS)) {
  test(`a form of ${name} works`, async ({ server, newBrowser, expectedErrors }) => {
    expectedErrors.push(NETWORK_ERRORS, REFUSALS, /SSL certificate error/);
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(server.home, "shop", path)), { recursive: true });
      writeFileSync(join(server.home, "shop", path), text);
    }
    symlinkSync(MODULES, join(server.home, "shop/node_modules"));
    const [proxy, port] = [await Proxy.start("nginx", server, "/"), await freePort()];
    try {
      const tab = await (await newBrowser({ ignoreHTTPSErrors: true })).signIn(proxy.url, server.password);
      await tab.run(`cd shop; ${command(port)}`);
      await expect.poll(() => accepts(port), { timeout: 60_000 }).toBe(true);
      const [page, address] = [await tab.page.context().newPage(), server.command(["app", "add", "shop", String(port)]).trim()];
      await page.goto(address, { timeout: 90_000 });
      await page.getByRole("textbox").fill("tea");
      await page.getByRole("button", { name: "Order" }).click();
      await expect(page.getByRole("heading")).toHaveText("Ordered tea", { timeout: 60_000 });
      expect(page.url().startsWith(address)).toBe(true);
    } finally {
      await proxy.stop();
    }
  });
}
