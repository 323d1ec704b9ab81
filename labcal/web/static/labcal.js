// Keys, menus and dialogs. Every page also works without this file.
"use strict";
(() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const keysOff = () => localStorage.getItem("labcal-keys") === "off";
  const closeMenus = (except) => all(".menu[open]").forEach((menu) => menu.contains(except) || (menu.open = false));

  // A page either has a next and a previous page (data-key), or things to step through (data-step).
  function step(key) {
    const link = document.querySelector(`a[data-key="${key}"]`);
    if (link) return link.click();
    // The rows of a table within a finding are no stops of their own.
    const stops = all("[data-step]:not([data-step] *)").filter((stop) => stop.getClientRects().length);
    const at = stops.findIndex((stop) => stop.contains(document.activeElement));
    const next = stops[at < 0 ? 0 : at + (key === "j" ? 1 : -1)];
    if (!next) return;
    if (next.tabIndex < 0) next.tabIndex = -1;
    next.focus({ preventScroll: true });
    next.scrollIntoView({ block: "nearest" });
  }

  function open(stop) {
    const field = stop.querySelector("textarea, input[type=text]");
    if (!field) return stop.querySelector("a[href]")?.click();
    field.closest("details")?.setAttribute("open", "");
    field.focus();
  }

  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    const typing = target.matches("input, textarea, select, [contenteditable]");
    if (key === "Escape") {
      target.closest(".menu")?.querySelector("summary").focus();
      closeMenus(null);
      tip.hidden = true;
      const stop = target.closest("[data-step]");
      if (typing && stop) { stop.tabIndex = -1; stop.focus(); } else if (typing) target.blur();
      return;
    }
    if (typing || keysOff()) return;
    if (key === "j" || key === "k") step(key);
    else if (key === "s") document.querySelector("[data-next-step] form :is(input[type=text], textarea)")?.focus();
    else if (key === "n") document.querySelector('a[data-key="n"]')?.click();
    else if (key === "Enter" && target.matches("[data-step]:not(a)")) open(target);
    else if (key === "/") document.getElementById("search")?.focus();
    else if (key === "?") document.getElementById("keys")?.showModal();
    else return;
    event.preventDefault();
  });

  document.addEventListener("click", ({ target }) => {
    closeMenus(target);
    const opener = target.closest("[data-opens]");
    if (opener) document.getElementById(opener.dataset.opens).showModal();
  });

  // A double click must not sign, comment or save twice. A form that only fetches a file stays, and is freed again.
  const SENDING_MS = 4000;
  const free = (form) => delete form.dataset.sent;
  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (event.defaultPrevented || form.getAttribute("method") !== "post") return;
    if ("sent" in form.dataset) return event.preventDefault();
    form.dataset.sent = "";
    setTimeout(free, SENDING_MS, form);
  });
  addEventListener("pageshow", () => all("[data-sent]").forEach(free));

  // If a form's own page cannot take it back, the server shows what it held (web/entries.py), under these labels.
  const MOST_ENTRIES = 40;
  const plain = (node) => (node?.textContent ?? "").replace(/\s+/g, " ").replace(/ optional$/, "").trim();
  const isTick = (field) => field.matches("[type=checkbox], [type=radio]");
  const textOf = (field) =>
    field.selectedOptions ? [...field.selectedOptions].filter((option) => option.value).map(plain).join(", ")
    : isTick(field) ? (field.checked ? "Ticked" : "") : field.value;
  const isEdited = (field) =>
    field.options ? [...field.options].some((option, at) => option.selected !== option.defaultSelected && (at || !option.selected))
    : isTick(field) ? field.checked !== field.defaultChecked : field.value !== field.defaultValue;
  document.addEventListener("formdata", ({ target: form, formData }) => {
    if (form.getAttribute("method") !== "post" || "kept" in form.dataset) return;
    const visible = "textarea, select, input:not([type=hidden], [type=password], [type=file])";
    let fields = [...form.elements].filter((field) => field.name && field.matches(visible) && textOf(field));
    if (fields.length > MOST_ENTRIES && fields.some(isEdited)) fields = fields.filter(isEdited);
    const stated = [...form.querySelectorAll("[data-entry] li")].map((line) => ["", line.closest("[data-entry]").dataset.entry, plain(line)]);
    const entries = fields.map((field) => [field.name, field.ariaLabel || plain(field.labels[0]) || field.name, textOf(field)]);
    formData.set("_as_seen", JSON.stringify([...stated, ...entries]));
  });

  // A preview no longer holds once one of its entries is edited. The server would refuse to save (web/previews.py).
  document.addEventListener("input", ({ target }) => {
    if (target.closest("[data-previewed]")) all("[data-outdated]").forEach((notice) => (notice.hidden = false));
  });

  // A chart's values and an abbreviation's meaning, for the pointer and for the keyboard.
  const tip = Object.assign(document.createElement("div"), { className: "tip", hidden: true });
  document.body.append(tip);
  // The low standards of a curve overlap, and the one on top is not always the one nearest the pointer.
  function markAt({ target, type, detail, clientX, clientY }) {
    const hit = target.closest("[data-tip]");
    if (!hit?.ownerSVGElement || !(type === "mousemove" || (type === "click" && detail))) return hit;
    const distance = (mark) => {
      const { x, y, width, height } = mark.querySelector(".reach").getBoundingClientRect();
      return Math.hypot(x + width / 2 - clientX, y + height / 2 - clientY);
    };
    const marks = [...hit.ownerSVGElement.querySelectorAll("[data-tip]")];
    return marks.reduce((best, mark) => (distance(mark) < distance(best) ? mark : best), hit);
  }
  function showTip(event) {
    const mark = markAt(event);
    document.querySelector(".pointed")?.classList.remove("pointed");
    tip.hidden = !mark;
    if (!mark) return;
    mark.classList.add("pointed");
    tip.textContent = mark.dataset.tip;
    const box = mark.getBoundingClientRect();
    tip.style.left = `${Math.max(4, Math.min(box.left - 20, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${box.top - tip.offsetHeight - 4}px`;
  }
  function clickNearest(event) {
    const mark = markAt(event);
    if (mark === event.target.closest("[data-tip]")) return;
    event.preventDefault();
    event.stopPropagation();
    const { ctrlKey, metaKey, shiftKey } = event;
    mark.dispatchEvent(new MouseEvent("click", { bubbles: true, cancelable: true, ctrlKey, metaKey, shiftKey }));
  }
  document.addEventListener("click", clickNearest, true);
  document.addEventListener("mousemove", showTip);
  document.addEventListener("focusin", showTip);
  document.addEventListener("scroll", () => (tip.hidden = true));

  // Paper cannot scroll, so a wide table is printed in parts that each repeat its first column.
  const COLUMNS_ON_PAPER = 9;
  addEventListener("beforeprint", () => {
    all(".notice details, td details").forEach((folded) => (folded.open = true));
    for (const table of all(".data-table table")) {
      const others = table.rows[0].cells.length - 1;
      const parts = Math.ceil(others / COLUMNS_ON_PAPER);
      const width = Math.ceil(others / parts);
      if (others <= COLUMNS_ON_PAPER + 3) continue;
      for (let first = 1; first <= others; first += width) {
        const part = table.cloneNode(true);
        part.className = "printed-part";
        for (const row of part.rows) row.replaceChildren(row.cells[0], ...[...row.cells].slice(first, first + width));
        table.before(part);
      }
      table.className = "no-print";
    }
  });
  addEventListener("afterprint", () => {
    all(".printed-part").forEach((part) => part.remove());
    all(".data-table table").forEach((table) => table.removeAttribute("class"));
  });

  const keysSwitch = document.getElementById("keys-off");
  if (keysSwitch) {
    keysSwitch.checked = keysOff();
    keysSwitch.addEventListener("change", () => localStorage.setItem("labcal-keys", keysSwitch.checked ? "off" : "on"));
  }

  // A form that came back with an error opens on it.
  document.querySelector("[aria-invalid=true]")?.focus();
})();
