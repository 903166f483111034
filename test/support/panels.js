// Works the inspector's panels as a person would: by what they say, with the pointer and the keys.

/** Gives functions for the panels of a puppeteer page. Selectors reach into their shadow tree. */
export function panelsOf(page) {
  const texts = (selector) => page.$$eval(`>>> ${selector}`, (nodes) => nodes.map((node) => node.textContent));
  async function labelled(selector, label) {
    const [nodes, all] = [await page.$$(`>>> ${selector}`), await texts(selector)];
    const node = nodes[all.findIndex((text) => text.startsWith(label))];
    if (!node) throw new Error(`No ${selector} says "${label}". There are: ${all}`);
    return node;
  }
  /** @param group The title of the group that it is in, if another has the same control. */
  const control = async (label, group) =>
    (await (group ? labelled('fieldset', group) : page.$('>>> #layout'))).$(`[aria-label="${label}"]`);
  return {
    texts,
    control,
    press: async (label) => (await labelled('button', label)).click(),
    /** By its keys, since a list that is open is no part of the page. */
    choose: async (label, value, group) => (await control(label, group)).type(value),
    async enter(label, number, group) {
      const box = await control(`${label}, as a number`, group);
      await box.click({ count: 3 });
      await box.type(`${number}\n`);
    },
    /** The share of the window that the panels take, and whatever is covered, or cut off with no way to scroll to it. */
    layout: () =>
      page.evaluate(() => {
        const { shadowRoot } = document.querySelector('mipstream-inspector');
        const panels = [...shadowRoot.querySelectorAll('.card'), ...document.querySelectorAll('#wipe .card')];
        const boxes = panels.filter((each) => each.checkVisibility()).map((each) => each.getBoundingClientRect());
        const parts = [...shadowRoot.querySelectorAll('#layout *:not(svg, svg *, .scroll *, input, .suggestions)')];
        const spills = (part) => {
          const [own, panel] = [part, part.closest('.card') ?? part].map((each) => each.getBoundingClientRect());
          return own.width > 0 && (own.right > panel.right + 1 || own.left < panel.left - 1);
        };
        const covers = (a, b) => a !== b && a.x < b.right && b.x < a.right && a.y < b.bottom && b.y < a.bottom;
        const readout = shadowRoot.getElementById('readout');
        return {
          coveredShare: boxes.reduce((sum, { width, height }) => sum + width * height, 0) / innerWidth / innerHeight,
          cutOff: [
            ...boxes.filter(({ x, y, right, bottom }) => Math.min(x, y, innerWidth - right, innerHeight - bottom) < 0),
            ...boxes.filter((box) => boxes.some((other) => covers(box, other))),
            ...parts.filter(spills).map((part) => part.outerHTML.slice(0, 80)),
            ...(readout.scrollHeight > readout.clientHeight ? ['the readout'] : []),
          ],
        };
      }),
  };
}

/** Runs in the page, before its scripts. What it downloads goes to `saved`, by name. */
export function catchDownloads() {
  window.saved = {};
  const blobs = new Map();
  const { createObjectURL } = URL;
  URL.createObjectURL = (blob) => {
    const url = createObjectURL(blob);
    blobs.set(url, blob);
    return url;
  };
  HTMLAnchorElement.prototype.click = function () {
    saved[this.download] = blobs.get(this.href);
  };
}

export async function downloaded(page, name) {
  await page.waitForFunction((file) => saved[file], {}, name);
  return Buffer.from(await page.evaluate(async (file) => (await saved[file].bytes()).toBase64(), name), 'base64');
}
