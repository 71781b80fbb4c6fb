// Dropping files, sorting, ticking and showing progress. Every page also works without this.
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
      document.querySelector("[data-pack]").hidden = !job.pack;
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

// Cells are sorted by their data-order, or else by their text. Those without a figure stay last.
const collator = new Intl.Collator("en", { numeric: true });
for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  for (const [column, heading] of headings.entries()) {
    const button = document.createElement("button");
    button.type = "button";
    button.append(heading.lastChild);
    heading.append(button);
    button.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const key = (row) => row.cells[column].dataset.order ?? row.cells[column].textContent.trim();
      const compare = (a, b) => (isNaN(a) || isNaN(b) ? collator.compare(a, b) : a - b);
      const rows = [...table.tBodies[0].rows];
      rows.sort((a, b) => !key(a) - !key(b) || sign * compare(key(a), key(b)));
      table.tBodies[0].append(...rows);
    });
  }
}

for (const all of document.querySelectorAll("[data-all]")) {
  const boxes = () => [...all.form.querySelectorAll("[name=subject]")];
  const count = () => {
    const ticked = boxes().filter((box) => box.checked).length;
    all.form.querySelector("[data-ticked]").textContent = `With ${ticked ? `the ${ticked}` : "those"} ticked:`;
  };
  let last = null;
  all.hidden = false;
  all.form.addEventListener("click", ({ target, shiftKey }) => {
    if (target === all) {
      for (const box of boxes()) box.checked = all.checked;
    } else if (target.name === "subject") {
      const ends = [last ?? target, target].map((box) => boxes().indexOf(box));
      const run = shiftKey ? boxes().slice(Math.min(...ends), Math.max(...ends) + 1) : [];
      for (const box of run) box.checked = target.checked;
      last = target;
    }
    count();
  });
}

// Enter in a field would otherwise press the form's first button.
for (const field of document.querySelectorAll("[data-submits]")) {
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    document.getElementById(field.dataset.submits).click();
  });
}

// Only on arriving, and not again when the user comes back to the page.
const download = document.querySelector("[data-download]");
if (download) {
  addEventListener("load", () => {
    if (performance.getEntriesByType("navigation")[0]?.type === "navigate") download.click();
  });
}
