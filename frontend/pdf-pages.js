// Has pdf.js draw pages on canvases, and nothing else: no scripts, forms or links. Only pages near the view hold pixels.

import { GlobalWorkerOptions, VerbosityLevel, getDocument } from "./pdf.min.mjs";

const { document, IntersectionObserver, ResizeObserver, URL } = globalThis;
const HERE = new URL(".", import.meta.url).href;
// iOS draws no larger canvas.
const MOST_PIXELS = 16e6;

GlobalWorkerOptions.workerSrc = `${HERE}pdf.worker.min.mjs`;

async function draw(pdf, sheet) {
  const canvas = document.createElement("canvas");
  sheet.replaceChildren(canvas);
  const page = await pdf.getPage(Number(sheet.dataset.page));
  const { width, height } = page.getViewport({ scale: 1 });
  // More than the screen has, to stand some zooming in.
  const scale = Math.min((1.5 * globalThis.devicePixelRatio * sheet.clientWidth) / width, Math.sqrt(MOST_PIXELS / width / height));
  sheet.style.aspectRatio = width / height;
  Object.assign(canvas, { width: width * scale, height: height * scale });
  await page.render({ canvas, viewport: page.getViewport({ scale }) }).promise;
  page.cleanup();
}

export function open(host, url) {
  const task = getDocument({
    url,
    cMapUrl: HERE,
    disableAutoFetch: true,
    disableStream: true,
    enableXfa: false,
    rangeChunkSize: 1 << 18,
    standardFontDataUrl: HERE,
    wasmUrl: HERE,
    verbosity: VerbosityLevel.ERRORS,
  });
  let observer, resizes;
  const pages = task.promise.then(async (pdf) => {
    const { width, height } = (await pdf.getPage(1)).getViewport({ scale: 1 });
    const follow = ({ target, isIntersecting }) => (isIntersecting ? draw(pdf, target).catch(() => (target.textContent = "This page cannot be drawn.")) : target.replaceChildren());
    observer = new IntersectionObserver((entries) => entries.forEach(follow), { root: host, rootMargin: "100% 0px" });
    // A sheet that has been zoomed beyond its pixels is drawn again.
    const isBlurred = (sheet) => sheet.firstChild?.width < sheet.clientWidth * globalThis.devicePixelRatio;
    resizes = new ResizeObserver((entries) => entries.filter(({ target }) => isBlurred(target)).forEach(({ target }) => follow({ target, isIntersecting: true })));
    for (let page = 1; page <= pdf.numPages; page++) {
      const sheet = Object.assign(document.createElement("div"), { role: "img", ariaLabel: `Page ${page}` });
      sheet.dataset.page = page;
      sheet.style.aspectRatio = width / height;
      observer.observe(host.appendChild(sheet));
      resizes.observe(sheet);
    }
    return pdf.numPages;
  });
  return {
    pages,
    destroy() {
      observer?.disconnect();
      resizes?.disconnect();
      task.destroy().catch(() => {});
    },
  };
}
