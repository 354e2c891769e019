// What every page needs: packed data, elements made from text, and long tables that fold.
"use strict";

/** The value that page.py packed into this element. */
async function unpack(holder) {
  const text = atob(holder.textContent.trim());
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}

/** An element whose string children stay text. Names reach the page through this alone, never as markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child));
  return made;
}

function foldTable(frame) {
  const FOLDED = 10;
  const STEP = 200;
  const body = frame.querySelector("tbody");
  const [count, more, search] = frame.querySelector(".table-foot").children;
  const holder = frame.querySelector("script");
  const printed = body.rows.length;
  if (!holder && printed <= FOLDED + 4) return;

  const classes = [...frame.querySelectorAll("th")].map((heading) => heading.className);
  let rows = [...body.rows].map((row) => ({
    cells: [...row.cells].map((cell) => cell.textContent),
    target: row.dataset.target,
  }));
  const total = printed + Number(holder?.dataset.rows ?? 0);
  let limit = FOLDED;
  let unpacking;

  function rowElement({ cells, target }) {
    const row = element(
      "tr",
      {},
      cells.map((cell, i) => element("td", { className: classes[i] }, String(cell))),
    );
    if (target) [row.dataset.target, row.tabIndex] = [target, 0];
    return row;
  }

  function show(most) {
    const wanted = search.value.trim().toLowerCase();
    const found = wanted ? rows.filter((row) => row.cells.join(" ").toLowerCase().includes(wanted)) : rows;
    body.replaceChildren(...found.slice(0, most).map(rowElement));
    const matches = wanted ? found.length : total;
    const [shown, all] = [body.rows.length, matches].map((number) => number.toLocaleString("en"));
    count.textContent = `${shown} of ${all} rows` + (wanted ? ` that match “${search.value.trim()}”` : "");
    more.hidden = matches <= most;
    more.textContent = matches <= most + STEP ? "Show all" : `Show ${STEP} more`;
  }

  /** The packed rows wait until a reader asks for more, so that they do not slow the map's opening. */
  async function unfold(extra) {
    unpacking ??=
      holder &&
      unpack(holder).then((packed) => {
        rows = rows.concat(packed.rows.map((cells, i) => ({ cells, target: packed.targets[i] })));
      });
    await unpacking;
    show((limit += extra));
  }

  show(limit);
  search.hidden = false;
  search.addEventListener("input", () => unfold(0));
  more.addEventListener("click", () => unfold(STEP));
  addEventListener("beforeprint", () => show(Math.max(limit, printed)));
  addEventListener("afterprint", () => show(limit));
}

document.querySelectorAll(".table").forEach(foldTable);
addEventListener("beforeprint", () => document.querySelectorAll(".warnings").forEach((each) => (each.open = true)));
