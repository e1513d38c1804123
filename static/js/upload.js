// Sends dropped or chosen files with their folder paths, a few hundred a request, and shows the progress.
const FILES_A_REQUEST = 200;
const form = document.getElementById("upload");
let busy = false;

async function filesIn(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [{ file, path: entry.fullPath }];
  }
  const reader = entry.createReader();
  const found = [];
  // A folder gives its entries a hundred at a time.
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found.flat();
    found.push(...(await Promise.all(entries.map(filesIn))));
  }
}

function post(body, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", form.action);
    request.responseType = "json";
    request.setRequestHeader("Accept", "application/json");
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onerror = () => reject(new Error("The connection broke, or a file could not be read. Nothing was stored: try again."));
    request.onload = () => {
      if (request.response && !request.response.error) resolve(request.response);
      else if (request.status === 413) reject(new Error("The proxy in front of the portal refuses uploads this large."));
      else reject(new Error(request.response?.error ?? `The upload was not accepted (status ${request.status}). Reload the page and try again.`));
    };
    request.send(body);
  });
}

const sizeOf = (items) => items.reduce((sum, item) => sum + item.file.size, 0);

function checkLimits(items) {
  const { mostBytes, mostFiles } = form.dataset;
  if (!items.length) throw new Error("There is no file in that.");
  if (items.length > mostFiles) throw new Error(`An upload may hold ${Number(mostFiles).toLocaleString("en")} files. Split this one.`);
  if (sizeOf(items) > mostBytes) throw new Error(`An upload may be ${mostBytes / 2 ** 30} GB. Zip or split this one.`);
}

async function send(items, panel) {
  items.sort((a, b) => a.path.localeCompare(b.path, "en", { numeric: true }));
  // randomUUID needs HTTPS, which a portal on a local network may lack.
  const batch = Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
  const total = sizeOf(items) || 1;
  let sent = 0;
  for (let start = 0; start < items.length; start += FILES_A_REQUEST) {
    const part = items.slice(start, start + FILES_A_REQUEST);
    const body = new FormData(form);
    body.delete("files");
    body.set("batch", batch);
    body.set("more", start + part.length < items.length);
    body.set("modified", part.map(({ file }) => Math.round(file.lastModified)).join());
    for (const { file, path } of part) {
      body.append("files", file);
      body.append("paths", path);
    }
    const answer = await post(body, (share) => {
      const done = (sent + share * sizeOf(part)) / total;
      panel.querySelector("progress").value = done;
      panel.querySelector("p").textContent = `Sending ${items.length.toLocaleString("en")} file${items.length > 1 ? "s" : ""}: ${Math.floor(100 * done)} %`;
    });
    sent += sizeOf(part);
    if (answer.url) window.location.assign(answer.url);
  }
}

async function upload(gathering) {
  if (busy) return;
  const panel = form.querySelector(".sending");
  const alert = form.querySelector("[role=alert]");
  busy = alert.hidden = true;
  panel.hidden = false;
  try {
    const items = await gathering;
    checkLimits(items);
    await send(items, panel);
  } catch (error) {
    alert.textContent = error.message;
    alert.hidden = false;
  }
  panel.hidden = true;
  busy = false;
}

if (form) {
  for (const input of form.querySelectorAll("input[type=file]")) {
    const take = () => {
      upload(Array.from(input.files, (file) => ({ file, path: file.webkitRelativePath || file.name })));
      input.value = "";
    };
    input.addEventListener("change", take);
    // On a slow line, files can be chosen before this script has arrived.
    if (input.files.length) take();
  }
  // The whole page takes a drop: a near miss would otherwise make the browser open the file.
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("dragging");
  });
  document.addEventListener("dragleave", () => form.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("dragging");
    const dropped = Array.from(event.dataTransfer.items).filter((item) => item.kind === "file").map((item) => {
      const entry = item.webkitGetAsEntry();
      if (entry) return filesIn(entry);
      const file = item.getAsFile();
      return [{ file, path: file.name }];
    });
    upload(Promise.all(dropped).then((lists) => lists.flat()));
  });
}
