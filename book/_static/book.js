// What every page gets: scroll cues, stacked tables, full-size figures and exact jumps.
(() => {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const all = (query) => [...document.querySelectorAll(`main :is(${query})`)];

  const SCROLLERS = "pre, span.math, div.math > mjx-container, .pst-scrollable-table-container, .text_html";
  const cues = new WeakMap();

  const fade = (box) => box.classList.toggle("more", box.scrollLeft + box.clientWidth < box.scrollWidth - 2);

  const showCues = () => {
    // Measure all, and then change any, so that the page is laid out once.
    const boxes = all(SCROLLERS).map((box) => [box, box.clientWidth > 0 && box.scrollWidth > box.clientWidth + 2]);
    for (const [box, wide] of boxes) {
      if (wide === cues.has(box)) continue;
      box.classList.toggle("scrolls", wide);
      box.classList.toggle("more", wide);
      if (wide) {
        cues.set(box, make("span", { className: "scroll-cue", ariaHidden: "true" }));
        (box.closest("div.math") ?? box).before(cues.get(box));
        box.tabIndex = 0;
        box.onscroll = () => fade(box);
      } else {
        cues.get(box).remove();
        cues.delete(box);
        box.removeAttribute("tabindex");
      }
    }
  };

  // On a phone, book.css shows each row of a table of sentences as a block.
  const labelSentences = (table) => {
    const cells = [...table.querySelectorAll("td")];
    if (table.closest(".cell_output") || !cells.some((cell) => cell.textContent.split(" ").length > 9)) return;
    table.classList.add("sentences");
    const headings = [...table.querySelectorAll("thead th")].map((heading) => heading.textContent);
    for (const cell of cells) {
      const heading = headings[cell.cellIndex] ?? "";
      if (headings.length > 2 && cell.cellIndex && !heading.includes("\\")) cell.dataset.heading = heading;
    }
  };

  const openFullSize = ({ src, alt }) => {
    const dialog = make("dialog", { className: "full-size", ariaLabel: "The figure at full size" });
    const pane = make("div", { tabIndex: 0, autofocus: true });
    pane.append(make("img", { src, alt, className: "dark-light" }));
    dialog.append(make("button", { textContent: "Close ×" }), pane);
    // The figure is a step in the history, so that Back closes it and keeps the page.
    history.pushState(null, "");
    addEventListener("popstate", () => dialog.close(), { once: true });
    dialog.onclick = (event) => event.target !== pane && history.back();
    dialog.onkeydown = (event) => {
      event.stopPropagation(); // Sphinx would take Escape
      if (event.key !== "Escape") return;
      event.preventDefault();
      history.back();
    };
    dialog.onclose = () => dialog.remove();
    document.body.appendChild(dialog).showModal();
  };

  const addEnlarger = (image) => {
    const button = make("button", { className: "enlarge", onclick: () => openFullSize(image) });
    (image.closest("a.image-reference") ?? image).replaceWith(button);
    button.append(image, make("span", { textContent: "Open at full size" }));
  };

  const jump = () => {
    // A search result has no anchor, but Sphinx has marked its terms.
    const marked = all("article .highlighted");
    const term = marked.find((node) => !node.closest("details, .toggle-hidden")) ?? marked[0];
    const target = document.querySelector(":target") ?? term;
    for (let node = target; node; node = node.parentElement) {
      if (node.matches("details")) node.open = true;
      if (node.matches(".toggle-hidden")) node.querySelector(".toggle-button").click();
    }
    showCues();
    target?.scrollIntoView({ behavior: "instant", block: target === term ? "center" : "start" });
  };

  // A reader who has moved, or has come back, keeps their place.
  let moved = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
  for (const name of ["wheel", "touchmove", "keydown", "mousedown"])
    addEventListener(name, () => (moved = true), { passive: true, once: true });

  addEventListener("hashchange", () => document.querySelector(":is(details, .toggle-hidden) :target, .toggle-hidden:target") && jump());
  addEventListener("DOMContentLoaded", () => {
    all("table.table").forEach(labelSentences);
    all("article img").forEach(addEnlarger);
  });
  addEventListener("load", async () => {
    // Formulas and images move the target after the browser's own jump.
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    const settle = () => (moved ? showCues : jump)();
    settle();
    new ResizeObserver(() => requestAnimationFrame(settle)).observe(document.querySelector("main"));
    document.documentElement.dataset.settled = "";
  });
})();
