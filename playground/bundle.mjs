// Puts the page together in dist/, with the examples as they are in ../examples.
import { build } from "esbuild";
import { copyFile, readdir, readFile, rm } from "node:fs/promises";

const names = (await readdir("../examples")).filter((name) => name.endsWith(".lmd")).sort();
const examples = await Promise.all(
  names.map(async (name) => ({ name: name.slice(0, -4), text: await readFile(`../examples/${name}`, "utf8") })),
);

await rm("dist", { recursive: true, force: true });
await build({
  entryPoints: ["src/main.ts", "src/worker.ts", "src/style.css"],
  outdir: "dist",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  define: { EXAMPLES: JSON.stringify(examples) },
});
await copyFile("src/index.html", "dist/index.html");
await copyFile("generated/lmd_engine_bg.wasm", "dist/engine.wasm");
