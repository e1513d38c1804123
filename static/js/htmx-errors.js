// Says so when a request that htmx makes fails, since htmx itself shows nothing.
(() => {
  const RETRY_MS = 5000;
  const note = Object.assign(document.createElement("p"), { className: "note error floating", role: "alert" });

  function causeOf(xhr) {
    if (!xhr.status) return "The portal cannot be reached. Check your connection.";
    if (xhr.getResponseHeader("Content-Type")?.startsWith("text/plain")) return xhr.responseText;
    if (xhr.status >= 500) return `The portal could not answer (error ${xhr.status}).`;
    return `The portal refused this (error ${xhr.status}). Reload the page.`;
  }

  document.addEventListener("htmx:afterRequest", ({ detail: { xhr, elt, requestConfig } }) => {
    if (xhr.status && xhr.status < 400) note.remove();
    // A part of the page that follows some work asks only once, and relies on the answer to ask again.
    else if (elt.matches("[hx-trigger^=load]")) {
      setTimeout(() => htmx.ajax("GET", requestConfig.path, { source: elt }).catch(() => {}), RETRY_MS);
    }
  });

  for (const failure of ["htmx:sendError", "htmx:responseError"]) {
    document.addEventListener(failure, ({ detail: { xhr, requestConfig } }) => {
      const kept = requestConfig.verb === "post" && !xhr.status;
      note.textContent = causeOf(xhr) + (kept ? " What you entered is still here, so you can try again." : "");
      document.body.append(note);
    });
  }
})();
