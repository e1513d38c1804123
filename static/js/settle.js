// On a slow line, a choice can be made before htmx listens for it. This sends that choice once it does.
document.addEventListener("htmx:load", () => {
  function isChanged(control) {
    if (control.type === "file") return control.files.length > 0;
    if (control.type === "radio") return control.checked && !control.defaultChecked;
    return control.selectedIndex !== Math.max(0, [...control.options].findIndex((option) => option.defaultSelected));
  }

  // Any one of them sends the whole form, but only a file's own control sends the file.
  const changed = [...document.querySelectorAll("#settle [hx-post]")].filter(isChanged);
  const sender = changed.find((control) => control.type === "file") ?? changed[0];
  if (sender) htmx.trigger(sender, "change");
}, { once: true });
