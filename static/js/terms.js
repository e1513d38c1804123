// Shows the definition of a .term that is pointed at, tapped or reached by the keyboard.
// There is one bubble, outside the page's content, so that no scrolling table can clip it.
(() => {
  const MARGIN = 8;
  const bubble = Object.assign(document.createElement("div"), { className: "definition", role: "tooltip" });
  let explained = null;

  function place() {
    const term = explained.getBoundingClientRect();
    const { clientWidth, clientHeight } = document.documentElement;
    const left = Math.min(term.left, clientWidth - bubble.offsetWidth - MARGIN);
    const fitsBelow = term.bottom + bubble.offsetHeight + MARGIN < clientHeight;
    bubble.style.left = `${Math.max(MARGIN, left)}px`;
    bubble.style.top = `${fitsBelow ? term.bottom : term.top - bubble.offsetHeight}px`;
  }

  function explain(term) {
    explained = term;
    if (!term) return bubble.remove();
    bubble.textContent = term.getAttribute("aria-description");
    document.body.append(bubble);
    place();
  }

  function follow({ target }) {
    // The pointer may rest on the bubble, to read it under a magnifier.
    const term = target === bubble ? explained : (target.closest?.(".term") ?? null);
    if (term !== explained) explain(term);
  }

  document.addEventListener("pointermove", (event) => event.pointerType === "mouse" && follow(event));
  document.addEventListener("pointerup", follow);
  document.addEventListener("focusin", follow);
  document.addEventListener("keydown", ({ key }) => key === "Escape" && explain(null));
  document.addEventListener("htmx:afterSwap", () => explained?.isConnected || explain(null));
  for (const moved of ["scroll", "resize"]) addEventListener(moved, () => explained && place(), true);
})();
