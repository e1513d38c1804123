// On a slow line, a choice can be made before htmx listens for it. This sends that choice once it does.
(() => {
  const changed = [];
  const note = ({ target }) => target.matches("[hx-get], [hx-post]") && changed.push(target);

  document.addEventListener("change", note);
  document.addEventListener("htmx:load", () => {
    document.removeEventListener("change", note);
    // Any one of them sends the whole form, but only a file's own control sends the file.
    const sender = changed.find((control) => control.type === "file") ?? changed.at(-1);
    if (sender) htmx.trigger(sender, "change");
  }, { once: true });
})();
