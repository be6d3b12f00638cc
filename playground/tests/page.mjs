// The built page in headless Chromium. It leaves pictures in screenshots/.
import assert from "node:assert/strict";
import { readdir, readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import { chromium } from "playwright-core";

const TYPES = { html: "text/html", js: "text/javascript", css: "text/css", wasm: "application/wasm" };
const files = new Map();
for (const name of await readdir("dist")) files.set(`/some/folder/${name}`, await readFile(`dist/${name}`));

const server = createServer(({ url }, response) => {
  response.writeHead(files.has(url) ? 200 : 404, { "content-type": TYPES[url.split(".").pop()] ?? "text/plain" });
  response.end(files.get(url));
});
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
const home = `http://127.0.0.1:${server.address().port}/some/folder/index.html`;
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
after(async () => {
  await browser.close();
  server.close();
});

const linkTo = (program) => `${home}#code=${Buffer.from(program).toString("base64url")}`;
const texts = (page, selector) => page.locator(selector).allTextContents();
const settled = (page, status) => page.locator("#status", { hasText: status }).waitFor();

async function run(page, status = "Done.") {
  await page.click("#run");
  await settled(page, status);
  return texts(page, ".result");
}

async function type(page, program) {
  await page.focus(".cm-content");
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(program);
}

/** A test in a new profile. It also fails for an error in the page, or a request to any other place. */
function visit(title, address, work, options = {}) {
  test(title, async () => {
    const context = await browser.newContext({ viewport: { width: 1000, height: 640 }, ...options });
    const [page, faults] = [await context.newPage(), []];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && faults.push(message.text()));
    context.on("request", (request) => files.has(new URL(request.url()).pathname) || faults.push(request.url()));
    await page.goto(address);
    await page.locator(".cm-content").waitFor();
    await work(page).finally(() => context.close());
    assert.deepEqual(faults, []);
  });
}

test("it is under 1.5 MB, compressed", (t) => {
  const bytes = [...files.values()].reduce((sum, file) => sum + gzipSync(file).length, 0);
  t.diagnostic(`${bytes} bytes`);
  assert.ok(bytes < 1_500_000);
});

for (const [colorScheme, width, height] of [["light", 1000, 680], ["dark", 1000, 680], ["light", 360, 740], ["dark", 360, 740]]) {
  visit(`a first visit runs the tour, ${colorScheme} and ${width} wide`, home, async (page) => {
    await settled(page, "Done.");
    assert.equal((await texts(page, ".result"))[1], "2000");
    await page.getByRole("button", { name: "Next" }).click();
    await page.locator(".cm-line", { hasText: "def curve" }).click({ position: { x: 55, y: 10 } });
    await page.locator("#cursor", { hasText: "curve :" }).waitFor();
    await page.screenshot({ path: `screenshots/${colorScheme}-${width}.png` });
    const look = await page.evaluate(() => [getComputedStyle(document.body).backgroundColor, document.documentElement.scrollWidth, document.querySelector(".cm-scroller").scrollWidth]);
    assert.deepEqual([look[0] === "rgb(255, 255, 255)", look[1], look[2]], [colorScheme === "light", width, width]);
  }, { colorScheme, viewport: { width, height } });
}

visit("each example in the menu gives the results that its file says", home, async (page) => {
  for (const name of (await readdir("../examples")).filter((name) => name.endsWith(".lmd"))) {
    const program = await readFile(`../examples/${name}`, "utf8");
    const errors = program.split("-- error:").length - 1;
    await page.selectOption("#examples", name.slice(0, -4));
    await settled(page, errors > 0 ? `${errors} error` : "Done.");
    const results = await texts(page, ".result");
    // The page leaves out the % on literals.
    for (const [, expected] of program.matchAll(/-- out: (.*)/g)) assert.ok(results.includes(expected.replace(/%\w (\d)/g, "$1")), `${name}: ${expected} in ${results}`);
  }
}, { viewport: { width: 1000, height: 4000 } });

visit("errors, tints, hints and types follow the typing", home, async (page) => {
  await type(page, "{- 😀 -} def f (k : Int) = /\\a b. quote a (k + ~(quote a 1), quote b oops)");
  await settled(page, "1 error.");
  assert.deepEqual(await texts(page, ".cm-lintRange-error"), ["oops"]);
  await type(page, "{- 😀 -} def f (k : Int) = /\\a b. quote a (k + ~(quote a 1), quote b true)");
  await settled(page, "No errors.");
  assert.deepEqual(await texts(page, ".hint"), ["%a"]);
  assert.deepEqual([(await texts(page, "main .stage-1")).join("").replace("%a", ""), (await texts(page, "main .stage-2")).join("")], ["quote a (k + quote a 1, )", "quote b true"]);
  assert.deepEqual([await texts(page, ".comment"), await texts(page, ".declared")], [["{- 😀 -}"], ["f"]]);
  await page.hover(".declared");
  assert.match(await page.textContent(".mention"), /^f : Int -> forall a\. forall b\. Code a .*\nusable at every stage$/s);
});

visit("a warning is marked and listed, and the program still runs", home, async (page) => {
  await type(page, "data C = Red | Green\n#eval match Green with Red => 1 | Gren => 2");
  await page.locator(".cm-lintRange-warning").waitFor();
  assert.deepEqual(await texts(page, ".cm-lintRange-warning"), ["Gren"]);
  assert.match(await page.textContent("#problems"), /^2: warning\[.*`Green`/s);
  const [warning, result] = await run(page);
  assert.deepEqual([warning.startsWith("warning["), result], [true, "2"]);
});

visit("the keyboard alone runs a program and walks through a trace", linkTo("#trace (\\x : Int. x + 1) 2"), async (page) => {
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const step = async () => [await page.textContent(".trace b"), await page.textContent(".trace .term")];
  await press("Tab", "Tab", "Tab", "Tab", "Tab", "ControlOrMeta+Enter");
  await settled(page, "Done.");
  await press("End", ...Array(8).fill("ArrowLeft"));
  await page.locator("#cursor", { hasText: "x : Int — declared at stage ε" }).waitFor();
  await press("Tab", "Tab", "Enter");
  assert.deepEqual(await step(), ["beta", "2 + 1"]);
  await press("Tab", "ArrowRight");
  assert.deepEqual(await step(), ["prim", "3"]);
});

visit("a link is checked and not run, and Stop ends a run", linkTo("def rec loop (n : Int) : Int = loop n\n#eval 7\n#eval loop 0"), async (page) => {
  await settled(page, "No errors.");
  assert.deepEqual(await texts(page, ".result"), []);
  await page.click("#run");
  await page.locator(".result").waitFor();
  await page.click("#stop");
  assert.deepEqual(await texts(page, ".result"), ["7", "error[cancelled]: stopped"]);
  await type(page, "#eval 8");
  assert.deepEqual(await run(page), ["8"]);
});

visit("the text survives a reload, a link and an example", home, async (page) => {
  const program = "#eval (λé : Int. é) 1 -- ▶ ? >>>";
  const shown = async () => (await page.locator(".cm-line").first().textContent());
  await type(page, program);
  await page.reload();
  assert.equal(await shown(), program);
  await page.click("#share");
  assert.equal(page.url(), linkTo(program));
  await page.goto(linkTo("#eval 2"));
  await page.locator(".cm-line", { hasText: "#eval 2" }).waitFor();
  await page.goto(`${home}#code=%%%`);
  await settled(page, "damaged");
  await page.reload();
  assert.equal(await shown(), "#eval 2");
  await page.selectOption("#examples", "power");
  await page.selectOption("#examples", "vadd");
  await page.locator(".cm-content").press("ControlOrMeta+z");
  await page.selectOption("#examples", "Your last edit");
  assert.equal(await shown(), program);
});

visit("a program's text is never HTML", linkTo('import "<img src=x>" #eval "<img src=y>" def "<img src=y>"\n#eval \\img : Int. 1 <img -- <img src=z>'), async (page) => {
  assert.match((await run(page, "errors.")).join(), /<img src=y>/);
  assert.match(await page.textContent("#problems"), /<img src=y>/);
  assert.equal(await page.locator("img[src]").count(), 0);
});

const POWER = "def rec power @a (n : Nat) (x : Code a Int) : Code a Int = if n == 0 then x else quote a (1 + ~(power @a (n - 1) x))\n";

visit("a full stack is a limit error of one item", linkTo(`${POWER}#eval 1\n#eval run (/\\a. power @a 100000 (quote a 0))\n#eval 2\n#check ${"(".repeat(390)}3${")".repeat(390)}\n#check ${"(".repeat(500)}`), async (page) => {
  const results = await run(page, "2 errors.");
  assert.deepEqual(results.map((result) => result.split(":")[0]), ["1", "error[limit]", "2", "Int", "error[limit]"]);
  assert.match(results[1], /browser's stack/);
  await type(page, `${POWER}#assert run (/\\a. power @a 100000 (quote a 0)) === 0\n#eval run (/\\a. power @a 50 (quote a 0))`);
  await page.locator("#problems", { hasText: "2: error[limit]" }).waitFor();
  assert.equal((await run(page, "1 error."))[1], "50");
  await type(page, `def big = ${"1 + ".repeat(50_000)}1\n#check big\n#check small`);
  await settled(page, "2 errors.");
  assert.deepEqual((await texts(page, "#problems li")).map((problem) => problem.slice(0, 15)), ["1: error[limit]", "3: error[scope]"]);
});
