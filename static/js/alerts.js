// A checkbox with data-tick-all ticks every box of that name.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.tickAll) return;
  for (const box of document.getElementsByName(target.dataset.tickAll)) box.checked = target.checked;
});

// Enter in the due date would press the form's first button, which may be "Resolve".
document.addEventListener("keydown", (event) => {
  const assign = event.key === "Enter" && event.target.name === "due" && event.target.form.querySelector('[value="assign"]');
  if (!assign) return;
  event.preventDefault();
  assign.click();
});

document.addEventListener("click", ({ target }) => "print" in target.dataset && window.print());
