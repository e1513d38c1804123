// A link to a place opens the phone's own map app. As it is written, it works anywhere else.
document.addEventListener("click", ({ target }) => {
  const link = target.closest?.('a[href^="https://www.google.com/maps/search/"]');
  if (!link) return;
  const at = new URL(link.href).searchParams.get("query");
  if (/iPhone|iPad/.test(navigator.userAgent)) link.href = `https://maps.apple.com/?ll=${at}&q=${at}`;
  if (/Android/.test(navigator.userAgent)) [link.href, link.target] = [`geo:${at}?q=${at}`, ""];
});
