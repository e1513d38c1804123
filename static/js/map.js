// The plant's map is one stop for the Tab key; the arrow keys, Home and End move within it.
for (const map of document.querySelectorAll("[data-map]")) {
  const links = [...map.querySelectorAll("a")];
  const makeStop = (stop) => links.forEach((link) => (link.tabIndex = link === stop ? 0 : -1));

  // The link that is nearest in the next row up (-1) or down (1).
  function across(from, direction) {
    const here = from.getBoundingClientRect();
    let best, least = Infinity;
    for (const link of links) {
      const there = link.getBoundingClientRect();
      const down = (there.top - here.top) * direction;
      const distance = 100 * down + Math.abs(there.left - here.left) * 10;
      if (down > here.height / 2 && distance < least) [best, least] = [link, distance];
    }
    return best;
  }

  makeStop(links[0]);
  map.addEventListener("focusin", ({ target }) => links.includes(target) && makeStop(target));
  map.addEventListener("keydown", (event) => {
    const place = links.indexOf(event.target);
    const next = {
      ArrowLeft: () => links[place - 1],
      ArrowRight: () => links[place + 1],
      ArrowUp: () => across(event.target, -1),
      ArrowDown: () => across(event.target, 1),
      Home: () => links[0],
      End: () => links.at(-1),
    }[event.key];
    if (!next || event.altKey || event.metaKey) return;
    event.preventDefault();
    next()?.focus();
  });
}
