// Turns the links in [data-tabs] into tabs. A panel is fetched when it is first opened, and the address names the open one.
(() => {
  const list = document.querySelector("[data-tabs]");
  const tabs = [...list.querySelectorAll("a")];
  const panelOf = (tab) => document.querySelector(tab.hash);

  function open(chosen) {
    for (const tab of tabs) {
      tab.ariaSelected = String(tab === chosen);
      tab.tabIndex = tab === chosen ? 0 : -1;
      panelOf(tab).hidden = tab !== chosen;
    }
    const panel = panelOf(chosen);
    if (panel.querySelector("[data-unloaded]")) htmx.trigger(panel, "fetch");
    panel.dispatchEvent(new Event("toggle"));
    // A chart that was hidden while the window changed has the old width.
    dispatchEvent(new Event("resize"));
  }

  function choose(tab) {
    history.replaceState(null, "", tab.hash);
    open(tab);
  }

  function followAddress() {
    const id = location.hash.slice(1);
    const holds = (panel) => panel.contains(document.getElementById(id)) || panel.dataset.tab.split(" ").includes(id);
    const tab = id && tabs.find((each) => holds(panelOf(each)));
    if (!tab) return false;
    open(tab);
    list.scrollIntoView();
    return true;
  }

  const first = tabs.find((tab) => tab.hasAttribute("aria-current"));
  first.removeAttribute("aria-current");
  list.setAttribute("role", "tablist");
  for (const [index, tab] of tabs.entries()) {
    const panel = panelOf(tab);
    tab.setAttribute("role", "tab");
    tab.setAttribute("aria-controls", panel.id);
    panel.setAttribute("role", "tabpanel");
    panel.setAttribute("aria-labelledby", tab.id);
    panel.tabIndex = 0;
    panel.addEventListener("htmx:beforeRequest", () => panel.setAttribute("aria-busy", "true"));
    panel.addEventListener("htmx:afterRequest", ({ detail }) => {
      panel.removeAttribute("aria-busy");
      const waiting = panel.querySelector("[data-unloaded]");
      if (waiting && !detail.successful) waiting.textContent = "This could not be loaded. Choose the tab again to retry.";
    });
    tab.addEventListener("click", (event) => {
      if (event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      choose(tab);
    });
    tab.addEventListener("keydown", (event) => {
      const next = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1, " ": index }[event.key];
      if (next === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      const target = tabs.at(next % tabs.length);
      target.focus();
      choose(target);
    });
  }
  addEventListener("hashchange", followAddress);
  // htmx may not have seen the panels yet.
  htmx.process(document.body);
  if (!followAddress()) open(first);
})();
