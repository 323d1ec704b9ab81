// Ticking many runs at once, and a form that follows its entries. The pages also work without this file.
"use strict";
(() => {
  const boxes = (name) => [...document.querySelectorAll(`input[name="${name}"]`)];
  let last = null;

  document.addEventListener("click", ({ target, shiftKey }) => {
    if (target.dataset.ticks) boxes(target.dataset.ticks).forEach((box) => (box.checked = target.checked));
    if (target.name !== "tick") return;
    if (shiftKey && last) {
      const ends = [boxes("tick").indexOf(last), boxes("tick").indexOf(target)];
      boxes("tick").slice(Math.min(...ends), Math.max(...ends) + 1).forEach((box) => (box.checked = target.checked));
    }
    last = target;
  });

  // Each part marked data-follow is worked out again after an entry. An answer is dropped if typing has gone on since,
  // so that it never writes over an entry.
  let edits = 0;
  const follow = async (form) => {
    const asked = ++edits;
    const reply = await fetch(form.action, { method: "POST", body: new URLSearchParams(new FormData(form)) });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (asked !== edits) return;
    const { id, selectionStart, selectionEnd } = document.activeElement;
    for (const part of form.querySelectorAll("[data-follow]")) {
      const fresh = page.getElementById(part.id);
      if (!fresh) continue;
      // Row by row where it is a table, so that a list which is open in another row stays open.
      const [rows, freshRows] = [part, fresh].map((each) => [...each.querySelectorAll("tr")]);
      const pairs = rows.length && rows.length === freshRows.length ? rows.map((row, at) => [row, freshRows[at]]) : [[part, fresh]];
      for (const [old, next] of pairs) if (old.innerHTML !== next.innerHTML) old.replaceChildren(...next.childNodes);
    }
    const field = id && document.getElementById(id);
    if (field && field !== document.activeElement) {
      field.focus({ preventScroll: true });
      if (selectionStart != null) field.setSelectionRange(selectionStart, selectionEnd);
    }
  };
  document.addEventListener("input", () => edits++);
  document.addEventListener("change", ({ target }) => {
    if (target.form?.matches("[data-follows]")) follow(target.form).catch(() => {});
  });

  document.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.name === "bulk-pattern") {
      event.preventDefault();
      event.target.form.elements.apply.click();
    }
  });
})();
