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

/** A test of whether a cell holds the text. Numbers count whole, so "ward 1" finds neither ward 10 nor ward 1.5. */
function finder(text) {
  const words = text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&").replace(/\s+/g, "\\s+");
  const before = /^\p{Nd}/u.test(text) ? "(?<!\\p{Nd}[.,]?)" : "";
  const after = /\p{Nd}$/u.test(text) ? "(?![.,]?\\p{Nd})" : "";
  const pattern = new RegExp(before + words + after, "iu");
  return (cell) => pattern.test(cell);
}

function foldTable(frame) {
  const FOLDED = 10;
  const STEP = 200;
  const body = frame.querySelector("tbody");
  const [count, more] = frame.querySelector(".table-foot").children;
  const search = frame.querySelector("input");
  const holder = frame.querySelector("script");
  const printed = body.rows.length;
  if (!holder && printed <= FOLDED + 4) return;

  const headings = frame.querySelectorAll("th");
  let rows = [...body.rows].map((row) => ({
    cells: [...row.cells].map((cell) => cell.textContent),
    target: row.dataset.target,
  }));
  const total = printed + Number(holder?.dataset.rows ?? 0);
  let limit = FOLDED;
  let unpacking;

  /** As page.html sets it. On a card, a cell shows its label, and one with nothing to say is left out. */
  function cellElement(text, column) {
    const cell = element("td", { className: headings[column].className }, String(text));
    if (text !== "" && text !== "–") cell.dataset.label = headings[column].textContent;
    return cell;
  }

  function rowElement({ cells, target }) {
    const row = element("tr", {}, cells.map(cellElement));
    if (target) [row.dataset.target, row.tabIndex] = [target, 0];
    return row;
  }

  function show(most) {
    const wanted = search.value.trim();
    const holdsIt = finder(wanted);
    const found = wanted ? rows.filter((row) => row.cells.some(holdsIt)) : rows;
    body.replaceChildren(...found.slice(0, most).map(rowElement));
    const matches = wanted ? found.length : total;
    const [shown, all] = [body.rows.length, matches].map((number) => number.toLocaleString("en"));
    count.textContent = `${shown} of ${all} rows` + (wanted ? ` that match “${wanted}”` : "");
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
  search.addEventListener("input", async () => {
    await unfold(0);
    // The box may be at the foot of the screen, with what it found below that.
    frame.scrollIntoView({ block: "nearest" });
  });
  more.addEventListener("click", () => unfold(STEP));
  addEventListener("beforeprint", () => show(Math.max(limit, printed)));
  addEventListener("afterprint", () => show(limit));
}

document.querySelectorAll(".table").forEach(foldTable);
addEventListener("beforeprint", () => document.querySelectorAll(".warnings").forEach((each) => (each.open = true)));
