// "Show the math" opens over the page, so that the reader keeps their place in a long table.
"use strict";
document.addEventListener("click", async (event) => {
  const link = event.target.closest("a[data-math]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const address = link.getAttribute("href");
  const steps = document.getElementById("math-steps");
  steps.replaceChildren();
  await htmx.ajax("GET", address, steps).catch(() => {});
  if (!steps.children.length) return location.assign(address); // the full page says what went wrong
  const dialog = document.getElementById("math");
  if (!dialog.open) dialog.showModal();
  else dialog.querySelector("button").focus(); // the link that was followed is gone
  dialog.scrollTop = 0;
  // A curve's working is long, so it opens on the step that gives the number which was clicked.
  const label = link.dataset.math;
  const asked = label && [...steps.querySelectorAll("th")].find((step) => step.textContent.startsWith(label));
  if (asked) {
    asked.parentElement.className = "asked";
    asked.scrollIntoView({ block: "center" });
  }
});

// A click beside the dialog lands on the dialog itself, outside its box.
document.getElementById("math").addEventListener("click", ({ target, clientX, clientY }) => {
  const box = target.getBoundingClientRect();
  const beside = clientX < box.left || clientX > box.right || clientY < box.top || clientY > box.bottom;
  if (target.id === "math" && beside) target.close();
});

// Each answer is sent alone and reloads the page, which must not lose what was typed beside the others.
// Text is kept until the record shows it, so one that was sent after the log-in had lapsed comes back too.
{
  const store = `labcal-unsent:${document.getElementById("batch").dataset.owner}`;
  const fields = [...document.querySelectorAll("main form :is([name=text], [name$=cause], [name$=effect])")];
  const nameOf = (field) => field.id || [field.form.getAttribute("action").split("?")[0], field.form.elements.key.value, field.name].join(" ");
  const unsent = JSON.parse(sessionStorage.getItem(store) ?? "{}");
  const keep = () => sessionStorage.setItem(store, JSON.stringify(unsent));
  const plain = (text) => text.replace(/[\s.]+/g, "");
  const recorded = [...document.querySelectorAll("[data-recorded]")].map((said) => plain(said.textContent));
  if (fields.length && unsent.sent) {
    const sent = [unsent.sent].flat();
    if (sent.every((name) => recorded.some((said) => said.includes(plain(unsent[name] ?? ""))))) sent.forEach((name) => delete unsent[name]);
    delete unsent.sent;
    keep();
  }
  for (const field of fields) {
    if (!field.value && unsent[nameOf(field)]) {
      field.value = unsent[nameOf(field)];
      field.closest("details")?.setAttribute("open", "");
    }
    field.addEventListener("input", () => { unsent[nameOf(field)] = field.value; keep(); });
    field.form.addEventListener("submit", () => { unsent.sent = fields.filter(({ form }) => form === field.form).map(nameOf); keep(); });
  }
}

// Most samples of a batch share their preparation. Moisture is each sample's own.
document.getElementById("fill-down")?.addEventListener("click", () => {
  for (const column of ["prep_batch", "matrix", "sample_amount", "extract_volume"]) {
    let above = "";
    for (const cell of document.querySelectorAll(`.preparation input[type=text][name$="-${column}"]`)) above = cell.value ||= above;
  }
});

for (const all of document.querySelectorAll("[data-ticks]")) {
  all.addEventListener("change", () => all.form.querySelectorAll(`[name=${all.dataset.ticks}]`).forEach((box) => (box.checked = all.checked)));
}
