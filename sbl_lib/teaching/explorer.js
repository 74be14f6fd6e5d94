// Draws the frames that a chapter stores. A custom element works wherever and
// whenever its output is attached: in the book and in JupyterLab alike.
if (!customElements.get("sbl-explorer")) {
  const SYMBOLS = { o: "●", s: "■", D: "◆", P: "✚", "^": "▲", v: "▼", x: "×", "+": "+", h: "○" };
  const DASHES = { "--": "6 3", ":": "2 3", "-.": "7 3 2 3" };
  const STYLE = `
    :host { display: block; padding: 0.8em; border: 1px solid #bbb; border-radius: 4px;
      background: var(--pst-color-background, white); color: var(--pst-color-text-base, #222);
      font: 14px sans-serif; }
    div { display: flex; flex-wrap: wrap; gap: 0.4em 1.2em; justify-content: center; }
    label { display: flex; align-items: center; gap: 0.4em; min-height: 1.8em; }
    p { margin: 0.3em 0; text-align: center; }
    output { min-width: 2ch; }
    svg { flex: 1 1 270px; min-width: 0; max-width: 460px; font-size: 12px; fill: currentColor; }`;

  const make = (parent, tag, attributes = {}, text = "") => {
    const drawn = tag === "svg" || parent instanceof SVGElement;
    const node = drawn
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  };

  const drawPanel = (parent, spec, panel, hidden, setting) => {
    const [left, right, top, bottom] = [56, 340, 20, 225];
    const [low, high] = panel.range;
    const warp = panel.log ? Math.log : (value) => value;
    const across = (x) => left + ((right - left) * (x - spec.x[0])) / (spec.x.at(-1) - spec.x[0]);
    const up = (y) => {
      const clamped = Math.min(Math.max(y, low), high);
      return bottom - ((bottom - top) * (warp(clamped) - warp(low))) / (warp(high) - warp(low));
    };
    const title = `${panel.ylabel} against ${spec.xlabel}, for ${setting}`;
    const svg = make(parent, "svg", { viewBox: "0 0 350 265", role: "img", "aria-label": title });
    const write = (text, x, y, more) => make(svg, "text", { x, y, "text-anchor": "middle", ...more }, text);
    const ticks = panel.log
      ? Array.from({ length: 20 }, (_, i) => (high / low > 1e5 ? [1] : [1, 3]).map((m) => +`${m}e${i - 9}`)).flat()
      : [0, 0.25, 0.5, 0.75, 1];
    for (const y of ticks.filter((tick) => low <= tick && tick <= high)) {
      make(svg, "path", { d: `M${left},${up(y)}H${right}`, stroke: "#8884" });
      write(y < 1e5 ? y : y.toExponential(), left - 7, up(y) + 4, { "text-anchor": "end" });
    }
    for (const x of spec.x.filter(Number.isInteger)) write(x, across(x), bottom + 17);
    write(spec.xlabel, (left + right) / 2, bottom + 35);
    write(panel.ylabel, -(top + bottom) / 2, 11, { transform: "rotate(-90)" });
    if (panel.mark) {
      const x = across(panel.mark.x);
      make(svg, "path", { class: "mark", d: `M${x},${top - 3}V${bottom}`, stroke: "#888", "stroke-dasharray": "4 3" });
      write(panel.mark.label, x, top - 7);
    }

    for (const { label, y, se } of panel.series.filter((line) => !hidden.has(line.label))) {
      const { color, marker, linestyle } = spec.looks[label];
      const known = [...y.keys()].filter((i) => y[i] !== null);
      const edge = (side) => known.map((i) => `${across(spec.x[i])},${up(y[i] + side * (se?.[i] ?? 0))}`);
      make(svg, "polygon", { points: [...edge(2), ...edge(-2).reverse()].join(" "), fill: color, opacity: 0.18 });
      make(svg, "polyline", {
        points: edge(0).join(" "), fill: "none", stroke: color,
        "stroke-width": 1.8, "stroke-dasharray": DASHES[linestyle] ?? "none",
      });
      for (const i of known) {
        const arrow = y[i] < low ? "↓" : y[i] > high ? "↑" : null;
        const style = arrow ? { class: "off-scale", "font-size": 15, "font-weight": "bold" } : { "font-size": 10 };
        const point = write(arrow ?? SYMBOLS[marker] ?? "", across(spec.x[i]), up(y[i]) + 3.5, { fill: color, ...style });
        make(point, "title", {}, `${label}: ${y[i]}`);
      }
    }
  };

  customElements.define("sbl-explorer", class extends HTMLElement {
    connectedCallback() {
      if (this.shadowRoot) return;
      const spec = JSON.parse(this.dataset.spec);
      for (const look of Object.values(spec.looks)) if (look.color === "#000000") look.color = "currentColor";
      const root = this.attachShadow({ mode: "open" });
      make(root, "style", {}, STYLE);
      const [bar, readout, panels, note, legend] = ["div", "p", "div", "p", "div"].map((tag) => make(root, tag));
      readout.setAttribute("role", "status");
      const hidden = new Set(spec.hidden);

      const readers = spec.controls.map(({ label, options, start = 0, slide }) => {
        const holder = make(bar, "label", {}, label);
        if (!slide) {
          const menu = make(holder, "select");
          for (const option of options) make(menu, "option", {}, option);
          return () => menu.value;
        }
        const slider = make(holder, "input", { type: "range", max: options.length - 1, value: start });
        const shown = make(holder, "output");
        return () => (slider.ariaValueText = shown.value = options[slider.value]);
      });
      for (const { label, color, marker } of Object.values(spec.looks)) {
        const holder = make(legend, "label");
        const box = make(holder, "input", { type: "checkbox" });
        box.checked = !hidden.has(label);
        box.oninput = () => (box.checked ? hidden.delete(label) : hidden.add(label));
        make(holder, "span", { style: `color: ${color}` }, SYMBOLS[marker] ?? "┄");
        holder.append(label);
      }

      const draw = () => {
        const chosen = readers.map((read) => read());
        const setting = spec.controls.map(({ label }, i) => `${label} = ${chosen[i]}`).join(", ");
        panels.replaceChildren();
        for (const panel of spec.frames[chosen.join("|")]) drawPanel(panels, spec, panel, hidden, setting);
        readout.textContent = spec.readouts?.[chosen.join("|")] ?? "";
        note.textContent = panels.querySelector(".off-scale") ? "An arrow marks a value that is off the scale." : "";
      };
      root.addEventListener("input", draw);
      draw();
    }
  });
}
