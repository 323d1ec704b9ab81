// The method editor: grids that behave like a spreadsheet, and a warning before unsaved changes are left.
"use strict";
(() => {
  const editor = document.querySelector("form.editor");
  let unsaved = "unsaved" in editor.dataset;
  editor.addEventListener("input", () => (unsaved = true));
  editor.addEventListener("submit", () => (unsaved = false));
  window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

  const cellsOf = (row) => [...row.querySelectorAll("input:not([type=hidden])")];

  // Spreadsheets put quotes round a cell that holds a tab, a line break or a quote.
  function readClipboard(text) {
    const lines = [[]];
    const cell = /(?:"((?:[^"]|"")*)"|([^\t\r\n]*))(\t|\r\n|\r|\n|$)/y;
    for (let match; cell.lastIndex < text.length && (match = cell.exec(text)); ) {
      lines.at(-1).push((match[1]?.replaceAll('""', '"') ?? match[2]).replace(/\s+/g, " ").trim());
      if (match[3] === "\t" && cell.lastIndex === text.length) lines.at(-1).push("");
      if (match[3] !== "\t" && cell.lastIndex < text.length) lines.push([]);
    }
    return lines;
  }

  function emptyCopy(element) {
    const copy = element.cloneNode(true);
    copy.querySelector("a")?.remove();
    for (const input of copy.querySelectorAll("input")) {
      input.value = "";
      input.removeAttribute("aria-invalid");
      input.removeAttribute("title");
      const label = input.getAttribute("aria-label");
      if (label) input.setAttribute("aria-label", label.replace(/\d+$/, (number) => Number(number) + 1));
    }
    return copy;
  }

  function setUp(grid) {
    const body = grid.tBodies[0];
    const onItsSide = grid.dataset.grid === "columns";

    function cellAt(down, across) {
      if (onItsSide) {
        while (across >= cellsOf(body.rows[0]).length) for (const row of body.rows) row.append(emptyCopy(row.lastElementChild));
      } else {
        while (down >= body.rows.length) body.append(emptyCopy(body.lastElementChild));
      }
      return body.rows[down] && cellsOf(body.rows[down])[across];
    }

    function placeOf(input) {
      const row = input.closest("tr");
      return [row.sectionRowIndex, cellsOf(row).indexOf(input)];
    }

    grid.addEventListener("paste", (event) => {
      const text = event.clipboardData.getData("text/plain");
      if (!event.target.matches("input") || !/[\t\r\n]/.test(text)) return;
      event.preventDefault();
      let lines = readClipboard(text);
      if (grid.id === "compound-grid" && lines[0].some((cell) => /^(name|compound|analyte|component)( name)?$/i.test(cell)) && lines[0].length + lines.length > 2) {
        editor.elements.pasted.value = text; // it has headings, so the server matches its columns by name
        editor.requestSubmit(document.getElementById("update"));
        return;
      }
      const [top, left] = placeOf(event.target);
      if (onItsSide && lines.length > 2) lines = lines[0].map((_, at) => lines.map((line) => line[at] ?? ""));
      const tooLarge = onItsSide
        ? top + lines.length > body.rows.length
        : lines.some((line) => left + line.length > cellsOf(body.rows[0]).length);
      if (tooLarge) {
        event.target.setCustomValidity("Nothing was pasted: the cells do not fit in the grid from here.");
        event.target.reportValidity();
        setTimeout(() => event.target.setCustomValidity(""), 3000);
        return;
      }
      lines.forEach((line, down) => line.forEach((value, across) => {
        const cell = cellAt(top + down, left + across);
        // Another compound pasted over a row must not inherit the settings that the grid does not show.
        if (cell.name === "compound-name" && cell.value !== value) {
          cell.closest("tr").querySelector("[type=hidden]").value = "";
          cell.closest("tr").querySelector("a")?.remove();
        }
        cell.value = value;
      }));
      unsaved = true;
    });

    grid.addEventListener("keydown", (event) => {
      const step = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
      // In a cell with suggestions the arrows belong to its list.
      if (!step || !event.target.matches("input") || (event.target.list && event.key !== "Enter")) return;
      event.preventDefault();
      const [down, across] = placeOf(event.target);
      if (down + step >= 0) cellAt(down + step, across)?.select();
    });

    grid.addEventListener("input", (event) => {
      const [down, across] = placeOf(event.target);
      cellAt(onItsSide ? down : down + 1, onItsSide ? across + 1 : across); // always leave room for one more
    });

    grid.addEventListener("click", (event) => {
      const action = event.target.dataset.row;
      if (!action) return;
      const row = event.target.closest("tr");
      if (action === "up") {
        if (row.previousElementSibling) row.after(row.previousElementSibling);
      } else {
        cellAt(row.sectionRowIndex + 1, 0).focus();
        row.remove();
      }
      unsaved = true;
    });
  }

  document.querySelectorAll("[data-grid]").forEach(setUp);
})();
