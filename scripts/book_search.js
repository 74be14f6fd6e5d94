// The browser's half of book_search.py, which defines PATTERNS and ORDER. Sphinx puts it in
// language_data.js, which loads after its own searchtools.js.
var splitQuery = (query) => {
  const word = new RegExp(`${PATTERNS.label}|(${PATTERNS.number})|[\\p{L}\\p{N}_]+`, "giu");
  return [...query.matchAll(word)].map(([whole, kind, label, number]) => {
    if (kind) return `${kind}_${label}_`;
    if (number) return /^\d+$/.test(number) ? `_${number}_` : `_${number}`;
    return whole;
  });
};

{
  const unmarked = (word) => (/^_\d|_(\d[\d.]*|[a-z])_$/.test(word) ? word.replaceAll("_", " ").trim() : word);

  const parse = Search._parseQuery;
  Search._parseQuery = (typed) => {
    const query = typed.replace(/\bfig\.?\s*(?=\d)/gi, "figure ");
    const [, wanted, unwanted, marked, objects] = parse(query);
    const shown = [...marked].map(unmarked);
    // The next page splits these at spaces, and would light up every "a" of "Theorem A".
    localStorage.setItem("sphinx_highlight_terms", shown.filter((word) => !word.includes(" ")).join(" "));
    const label = query.match(new RegExp(PATTERNS.label, "i"));
    return [label ? `${label[1]} ${label[2]}.` : query, wanted, unwanted, new Set(shown), objects];
  };

  // Sphinx names an index entry's result by its page alone.
  Scorer.score = (result) => {
    const [page, title, anchor, , score] = result;
    const { docnames, indexentries } = Search._index;
    const here = ([file, id]) => docnames[file] === page && `#${id}` === anchor;
    const entry = Object.keys(indexentries).find((name) => name.endsWith(".") && indexentries[name].some(here));
    if (entry && !title.includes(" > ")) {
      const label = entry.slice(0, -1).replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
      result[1] = `${title} > ${anchor.startsWith("#the-paper") ? "The paper’s " : ""}${label}`;
    }
    return score + (ORDER.includes(page) ? 1 - ORDER.indexOf(page) / ORDER.length : 0) / 10;
  };

  // An excerpt has whole formulas, typeset, and nothing that the page hides.
  Search.makeSearchSummary = (html, words, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const part = page.getElementById(anchor.slice(1)) ?? page.querySelector("article");
    for (const node of part.querySelectorAll("script, style, details, .headerlink, .eqno, [data-spec]")) node.remove();
    for (const node of part.querySelectorAll(".math")) {
      const tex = node.textContent.trim().replace(/^\\[[(]|\\[\])]$|\\(tag|label)\{.*?\}/g, "");
      node.textContent = `\0${tex.replace(/\\(begin|end)\{split\}/g, "\\$1{aligned}")}\0`;
    }
    const text = part.textContent.replace(/\s+/g, " ").trim();
    const places = [...words].map((word) => {
      const pattern = _escapeRegExp(unmarked(word));
      return text.search(new RegExp(`(?<![\\w.])${pattern}${word.endsWith("_") ? "(?!\\w|\\.\\d)" : ""}`, "i"));
    });
    const match = anchor ? 0 : (places.find((place) => place >= 0) ?? 0);
    const start = match > 100 ? text.lastIndexOf(" ", match - 100) + 1 : 0;
    const end = `${text} `.indexOf(" ", Math.min(start + 240, text.length));

    const summary = Object.assign(document.createElement("p"), { className: "context" });
    let at = 0;
    for (const [i, piece] of text.split("\0").entries()) {
      if (at < end && at + piece.length > start) {
        const formula = { className: "math nohighlight", textContent: `\\(${piece}\\)` };
        if (i % 2) summary.append(Object.assign(document.createElement("span"), formula));
        else summary.append(piece.slice(Math.max(start - at, 0), end - at));
      }
      at += piece.length + 1;
    }
    if (start > 0) summary.prepend("… ");
    if (end < text.length) summary.append(" …");
    // Before MathJax has loaded, its first pass over the page will do this.
    const startup = window.MathJax?.startup;
    if (startup?.promise) startup.promise = startup.promise.then(() => MathJax.typesetPromise([summary]));
    return summary;
  };
}
