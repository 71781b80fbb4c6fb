// Dropping files and showing progress. Every page also works without this.
"use strict";

for (const zone of document.querySelectorAll("form.drop")) {
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    if (event.dataTransfer.files.length) {
      zone.elements.files.files = event.dataTransfer.files;
      zone.requestSubmit();
    }
  });
}

for (const panel of document.querySelectorAll("[data-progress]")) {
  const label = panel.querySelector("label");
  const bar = panel.querySelector("progress");
  const follow = async () => {
    try {
      const job = await (await fetch(panel.dataset.progress)).json();
      if (job.ended) return location.replace(location.href);
      if (label.textContent !== job.step) label.textContent = job.step;
      bar.max = job.total;
      if (job.done) bar.value = job.done;
      else bar.removeAttribute("value");
      setTimeout(follow, 300);
    } catch {
      label.textContent = "The app has stopped. Start it again: the study is as before this job, or as after it.";
    }
  };
  follow();
}

// A column's sample cells follow the drop-down that chooses it.
for (const select of document.querySelectorAll("select[data-samples]")) {
  select.addEventListener("change", () => {
    document.getElementById(select.dataset.samples).textContent = select.selectedOptions[0].dataset.cells ?? "";
  });
}
