/** For a module none of whose children may import another. */
export const APART = "apart";

/** By the path of a module, which starts with its crate's folder: its children, one layer a row, highest first. */
export type Layers = Record<string, string[] | typeof APART>;

/** A child may import from its own row and those below. Every child must be named. */
export const LAYERS: Layers = {
  app: [
    "ui",
    "api",
    "files flow keys output review terminals text",
  ],
  "app::ui": [
    "entry",
    "workspace",
    "features",
    "stores",
    "widgets",
    "platform",
  ],
  "app::ui::features": APART,
  server: [
    "cli",
    "admin mcp serve",
    "client control http",
    "app",
    "apps auth files hub machines notices site terminals tls",
    "config git_folder machine_link naming net",
  ],
  "server::http": [
    "gateway hub_link routes",
    "streams",
    "identity",
    "transport",
  ],
};
