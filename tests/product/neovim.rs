//! The snippet of `docs/editors.md`, in Neovim itself.

use crate::support::{LMD, root};
use std::process::Command;

const SESSION: &str = r#"
local function errors(count)
  return vim.wait(60000, function() return #vim.diagnostic.get(0) == count end)
end
vim.cmd("edit a.lmd")
local shown = errors(1)
vim.cmd("edit b.lmd | edit a.lmd | edit")
shown = shown and errors(1)
vim.api.nvim_buf_set_lines(0, 0, 1, false, { "def x = 1" })
local mended = errors(0)
io.stdout:write(vim.inspect({ shown, mended, #(vim.lsp.get_clients or vim.lsp.get_active_clients)() }))
vim.cmd("quitall!")
"#;

#[test]
fn one_server_serves_every_buffer() {
    let (folder, page) = (
        tempfile::tempdir().unwrap(),
        std::fs::read_to_string(root().join("docs/editors.md")).unwrap(),
    );
    let snippet = page
        .split("```lua")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap()
        .replace("{ \"lmd\",", &format!("{{ {LMD:?},"));
    for (name, text) in [
        ("init.lua", &*snippet),
        ("session.lua", SESSION),
        ("a.lmd", "def x = y\n"),
        ("b.lmd", "def z = 1\n"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut neovim = Command::new("nvim");
    neovim.args([
        "--headless",
        "-n",
        "-i",
        "NONE",
        "-u",
        "init.lua",
        "-c",
        "luafile session.lua",
        "-c",
        "cquit",
    ]);
    match neovim.current_dir(folder.path()).env("HOME", folder.path()).output() {
        Ok(output) => {
            assert_eq!(String::from_utf8_lossy(&output.stdout), "{ true, true, 1 }", "{output:?}")
        }
        Err(error) => println!("skipped, since `nvim` cannot be run: {error}"),
    }
}
