// The crew's ticks stay on the phone, so they outlast a reload and need no signal.
(() => {
  const keyOf = (box) => `swept-${box.dataset.task}`;

  document.addEventListener("change", ({ target }) => {
    if (!target.dataset.task) return;
    if (target.checked) localStorage.setItem(keyOf(target), "");
    else localStorage.removeItem(keyOf(target));
  });
  document.addEventListener("DOMContentLoaded", () => {
    for (const box of document.querySelectorAll("[data-task]")) box.checked = localStorage.getItem(keyOf(box)) !== null;
  });
})();
