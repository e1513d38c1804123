// Proposes the browser's time zone for a new plant.
const zones = document.getElementById("id_timezone");
const here = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (!document.querySelector(".errorlist") && [...zones.options].some((option) => option.value === here)) zones.value = here;
