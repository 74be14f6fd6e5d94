// Draws the frames that its chapter stores. The estimates and peaks come from
// the library; only the shading of the likelihood is computed here.
if (!customElements.get("sbl-pair-explorer")) {
  // The book's theme sets these colours, light or dark; elsewhere the fallbacks hold.
  const STYLE = `
    :host { display: block; padding: 0.8em; border: 1px solid #888; border-radius: 4px;
      background: var(--pst-color-background, white); color: var(--pst-color-text-base, #222);
      font: 14px sans-serif; }
    div { display: flex; flex-wrap: wrap; gap: 0.4em 1.2em; justify-content: center; }
    label { display: flex; align-items: center; gap: 0.4em; min-height: 2.2em; }
    input { width: 8.5em; }
    output { width: 4ch; }
    svg { flex: 1 1 250px; min-width: 0; max-width: 360px; font-size: 13px; fill: currentColor; }
    p { margin: 0.4em 0 0; text-align: center; line-height: 1.5; white-space: pre-line; }`;
  const [LEFT, TOP, SIDE, CELLS, LARGEST] = [48, 26, 240, 80, 1000];
  // A band's colour, and how far below the highest peak it ends.
  const BANDS = [["#fde725", 0.1], ["#90d743", 0.25], ["#35b779", 0.5], ["#21918c", 1],
    ["#31688e", 2], ["#443983", 4], ["#440154", Infinity]];

  const make = (parent, tag, attributes = {}, text = "") => {
    const node = tag === "svg" || parent instanceof SVGElement
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  };

  // ℓ(γ) - ℓ(0) for unit columns with inner product rho, σ² = 1 and scores x_j'y.
  const likelihood = (rho, [u, v], [g, h]) => {
    const det = (1 + g) * (1 + h) - g * h * rho ** 2;
    const explained = g * (1 + h) * u ** 2 + h * (1 + g) * v ** 2 - 2 * g * h * rho * u * v;
    return (explained / det - Math.log(det)) / 2;
  };

  // A square panel. `share` takes a value to its place, from 0 to 1, along either axis.
  const panel = (parent, title, symbol, ticks, share) => {
    const svg = make(parent, "svg", { viewBox: "0 0 305 312", role: "img", "aria-label": title });
    const place = ([x, y]) => [LEFT + SIDE * share(x), TOP + SIDE * (1 - share(y))];
    const write = (text, x, y, more) => make(svg, "text", { x, y, "text-anchor": "middle", ...more }, text);
    write(title, LEFT + SIDE / 2, 13);
    for (const tick of ticks) {
      const [x, y] = place([tick, tick]);
      const d = `M${x},${TOP}v${SIDE}M${LEFT},${y}h${SIDE}`;
      make(svg, "path", { d, stroke: "currentColor", opacity: tick ? 0.15 : 0.5 });
      write(tick, x, TOP + SIDE + 22);
      write(tick, LEFT - 11, y + 4, { "text-anchor": "end" });
    }
    write(`${symbol}₁`, LEFT + SIDE / 2, TOP + SIDE + 40);
    write(`${symbol}₂`, 9, TOP + SIDE / 2 + 4);
    const mark = (name, point, d, look) =>
      make(svg, "path", { class: name, d, transform: `translate(${place(point)})`, ...look });
    return { svg, mark };
  };
  const circle = (r) => `M${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;

  const drawLikelihood = (parent, rho, { scores, peaks }) => {
    const span = Math.log1p(LARGEST);
    const { svg, mark } = panel(parent, "The likelihood of the variances", "γ",
      [0, 3, 10, 30, 100, LARGEST], (gamma) => Math.log1p(gamma) / span);
    const best = likelihood(rho, scores, peaks[0]);
    const [step, shapes] = [SIDE / CELLS, BANDS.map(() => "")];
    for (let i = 0; i < CELLS; i++) {
      for (let j = 0; j < CELLS; j++) {
        const gamma = [i, j].map((cell) => Math.expm1((span * (cell + 0.5)) / CELLS));
        const drop = best - likelihood(rho, scores, gamma);
        const band = BANDS.findIndex(([, end]) => drop < end);
        shapes[band] += `M${LEFT + i * step},${TOP + SIDE - j * step}h${step}v${-step}h${-step}z`;
      }
    }
    BANDS.forEach(([fill], k) => make(svg, "path", { class: "band", d: shapes[k], fill, "shape-rendering": "crispEdges" }));
    const star = "M0,-10L2.6,-3.4 9.5,-3.1 4.1,1.3 5.9,8.1 0,4.3 -5.9,8.1 -4.1,1.3 -9.5,-3.1 -2.6,-3.4z";
    peaks.forEach((peak, k) => mark("peak", peak, k ? "M0,-6L6,0 0,6 -6,0z" : star, { fill: "white", stroke: "black" }));
  };

  const drawEstimates = (parent, looks, { truth, sbl, lasso }) => {
    const furthest = Math.max(...[truth, sbl, lasso].flat().map(Math.abs));
    const reach = [6, 12, 20, 32].find((limit) => furthest < limit);
    const { mark } = panel(parent, "The coefficients", "β",
      [-1, -0.5, 0, 0.5, 1].map((t) => t * reach), (beta) => (1 + beta / reach) / 2);
    mark("truth", truth, circle(9), { fill: "none", stroke: "currentColor", "stroke-width": 1.5 });
    mark("lasso", lasso, "M0,-8L7,5H-7z", { fill: looks.lasso.color });
    mark("sbl", sbl, circle(4.5), { fill: looks.SBL.color, stroke: "black", "stroke-width": 0.6 });
  };

  customElements.define("sbl-pair-explorer", class extends HTMLElement {
    connectedCallback() {
      if (this.shadowRoot) return;
      const spec = JSON.parse(this.dataset.spec);
      const root = this.attachShadow({ mode: "open" });
      make(root, "style", {}, STYLE);
      const [bar, panels, legend] = [0, 1, 2].map(() => make(root, "div"));
      const summary = make(root, "p", { role: "status" });

      const menu = make(make(bar, "label", {}, "true coefficients"), "select");
      for (const name of spec.truths) make(menu, "option", {}, name);
      const slider = (label, options, start) => {
        const holder = make(bar, "label", {}, label);
        const input = make(holder, "input", { type: "range", max: options.length - 1, value: options.indexOf(start) });
        const shown = make(holder, "output", { "aria-hidden": true });
        return () => (input.ariaValueText = shown.value = options[input.value]);
      };
      const correlation = slider("correlation", spec.correlations, 0.5);
      const signal = slider("signal", spec.signals, 4);
      const keys = [["★", "highest peak"], ["◆", "lower peak"], ["◯", "truth"],
        ["●", "SBL", spec.looks.SBL.color], ["▲", "lasso", spec.looks.lasso.color]];
      for (const [symbol, name, color = "inherit"] of keys) {
        const key = make(legend, "span");
        make(key, "span", { style: `color: ${color}`, "aria-hidden": true }, symbol);
        key.append(` ${name}`);
      }

      const draw = () => {
        const rho = correlation();
        const frame = spec.frames[[menu.value, rho, signal()].join("|")];
        panels.replaceChildren();
        drawLikelihood(panels, rho, frame);
        drawEstimates(panels, spec.looks, frame);
        const pair = (values) => `(${values.map((v) => (v ? v.toFixed(2) : "0")).join(",\u00a0")})`;
        const count = ["one peak", "two peaks", "three peaks"][frame.peaks.length - 1];
        summary.textContent = `The truth is ${pair(frame.truth)}, and the likelihood has ${count}.\n`
          + `SBL gives ${pair(frame.sbl)}, and lasso ${pair(frame.lasso)}.`;
      };
      root.addEventListener("input", draw);
      draw();
    }
  });
}
