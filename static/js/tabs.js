// Shows the one [data-tab] that holds the address's target, or else the first. Its charts are then drawn.
(() => {
  const links = [...document.querySelectorAll("[data-tabs] a")];

  function open(panel) {
    for (const each of document.querySelectorAll("[data-tab]")) each.hidden = each !== panel;
    for (const link of links) link.ariaCurrent = link.hash === `#${panel.id}` ? "true" : null;
    panel.dispatchEvent(new Event("toggle"));
    // A chart that was hidden while the window changed has the old width.
    dispatchEvent(new Event("resize"));
  }

  function followAddress() {
    const target = document.getElementById(location.hash.slice(1));
    const panel = target?.closest("[data-tab]");
    if (!panel) return false;
    open(panel);
    panel.parentElement.querySelector("[data-tabs]").scrollIntoView();
    return true;
  }

  for (const link of links) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      history.replaceState(null, "", link.hash);
      open(document.querySelector(link.hash));
    });
  }
  addEventListener("hashchange", followAddress);
  if (links.length && !followAddress()) open(document.querySelector("[data-tab]"));
})();
