// The crew's ticks stay on the phone, so they outlast a reload and need no signal.
for (const box of document.querySelectorAll("[data-task]")) {
  const key = `swept-${box.dataset.task}`;
  box.checked = localStorage.getItem(key) !== null;
  box.addEventListener("change", () => (box.checked ? localStorage.setItem(key, "") : localStorage.removeItem(key)));
}
