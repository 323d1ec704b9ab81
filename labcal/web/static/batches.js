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
  dialog.scrollTop = 0;
});

// A click beside the dialog lands on the dialog itself, outside its box.
document.getElementById("math").addEventListener("click", ({ target, clientX, clientY }) => {
  const box = target.getBoundingClientRect();
  const beside = clientX < box.left || clientX > box.right || clientY < box.top || clientY > box.bottom;
  if (target.id === "math" && beside) target.close();
});
