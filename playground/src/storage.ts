// Where a text is kept: in the browser, and in the fragment of a link.

const PREFIX = "#code=";

export function link(text: string): string {
  const bytes = Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join("");
  const code = btoa(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URL(PREFIX + code, location.href).href;
}

/** `undefined` if the address has no program, and `null` if that is damaged. */
export function linkedText(): string | null | undefined {
  if (!location.hash.startsWith(PREFIX)) return undefined;
  try {
    const bytes = atob(location.hash.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
    return new TextDecoder("utf-8", { fatal: true }).decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
  } catch {
    return null;
  }
}

/** What the editor shows, and the last text that was typed in. A link or an example replaces only the first. */
export type Slot = "shown" | "edited";

/** A tab has its own copy, so that a reload does not bring in the text of another. */
const stores = () => [sessionStorage, localStorage];

export function load(slot: Slot): string | undefined {
  try {
    return stores().map((store) => store.getItem(`lmd.${slot}`)).find((text) => text !== null);
  } catch {
    return undefined;
  }
}

/** Whether the browser has taken it. */
export function save(slot: Slot, text: string): boolean {
  try {
    for (const store of stores()) store.setItem(`lmd.${slot}`, text);
    return true;
  } catch {
    return false;
  }
}
