// Proposes the browser's time zone for a new plant, unless one has been chosen.
(() => {
  let chosen = false;

  document.addEventListener("change", ({ target }) => (chosen ||= target.id === "id_timezone"));
  document.addEventListener("DOMContentLoaded", () => {
    const zones = document.getElementById("id_timezone");
    const here = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const offered = [...zones.options].some((option) => option.value === here);
    if (offered && !chosen && !document.querySelector(".errorlist")) zones.value = here;
  });
})();
