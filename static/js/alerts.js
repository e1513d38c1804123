// A checkbox with data-tick-all ticks every box of that name.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.tickAll) return;
  for (const box of document.getElementsByName(target.dataset.tickAll)) box.checked = target.checked;
});

document.addEventListener("click", ({ target }) => "print" in target.dataset && window.print());
