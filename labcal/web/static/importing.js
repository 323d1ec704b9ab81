// Ticking many runs at once. The pages also work without this file.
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

  document.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.name === "bulk-pattern") {
      event.preventDefault();
      event.target.form.elements.apply.click();
    }
  });
})();
