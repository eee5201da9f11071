// Sends what is dropped or chosen, with each file's path within its folder. A plain upload would lose those.

async function filesUnder(entry, found) {
  if (found.length > workbench.mostFiles) return;
  if (entry.isFile) {
    found.push([entry.fullPath.slice(1), await new Promise((resolve, reject) => entry.file(resolve, reject))]);
    return;
  }
  const reader = entry.createReader();
  for (let some; (some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; )
    for (const inner of some) await filesUnder(inner, found);
}

async function sendFiles(files) {
  if (files.length > workbench.mostFiles || files.reduce((sum, [, file]) => sum + file.size, 0) > workbench.mostBytes)
    return emitEvent("too_much");
  const form = new FormData();
  form.append("paths", JSON.stringify(files.map(([path]) => path)));
  for (const [, file] of files) form.append("file", file, "file");
  const response = await fetch(workbench.address, { method: "POST", body: form }).catch(() => null);
  if (!response?.ok) emitEvent(response?.status === 413 ? "too_much" : "not_sent");
}

async function sendChosen(input) {
  if (input.files.length) await sendFiles([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
  input.value = "";
}

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", async (event) => {
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  if (!items.length) return;
  event.preventDefault();
  const files = [];
  try {
    // The items are gone after the first await.
    for (const [entry, file] of items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]))
      if (entry) await filesUnder(entry, files);
      else files.push([file.name, file]);
  } catch {
    return emitEvent("not_sent");
  }
  await sendFiles(files);
});

function revealControl(id) {
  const element = document.getElementById(id);
  element?.scrollIntoView({ block: "center" });
  (element?.querySelector("input, [tabindex]") ?? element)?.focus();
}
