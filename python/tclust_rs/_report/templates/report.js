// The page reads well without this. It holds none of the table's text, and writes what it finds as text only.

for (const figure of document.querySelectorAll("figure")) {
  figure.addEventListener("pointerover", ({ target }) => {
    const rows = target.closest(".rows");
    if (rows) figure.querySelector("output").textContent = `${target.textContent} (${rows.dataset.cluster})`;
  });
}

const lookup = document.getElementById("lookup");
if (lookup) {
  const clusters = [...document.querySelectorAll(".answer-0 .clusters li > strong")].map((name) => name.textContent);
  const listed = [...(document.getElementById("outliers")?.tBodies[0].rows ?? [])];
  const reasons = new Map(listed.map(({ cells }) => [cells[0].textContent, `: ${cells[3].textContent}`]));
  const rows = lookup.querySelector("template").content.textContent.split("\n").map((line) => line.split("\t"));
  const where = (name, label) => {
    if (label === "") return "was left out of the fit";
    return label < 0 ? `is an outlier${reasons.get(name) ?? ""}` : `is in ${clusters[label]}`;
  };
  const most = 20;
  lookup.hidden = false;
  lookup.querySelector("input").addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    const found = wanted ? rows.filter(([name]) => name.toLowerCase().includes(wanted)) : [];
    // The shortest name that holds the words is the closest match.
    found.sort(([a], [b]) => a.length - b.length);
    const lines = found.slice(0, most).map(([name, label]) => `${name} ${where(name, label)}.`);
    if (found.length > most) lines.push(`${found.length - most} more rows match.`);
    if (wanted && !found.length) lines.push("No row has that name.");
    const items = lines.map((line) => Object.assign(document.createElement("li"), { textContent: line }));
    lookup.querySelector("ul").replaceChildren(...items);
  });
}

for (const box of document.querySelectorAll(".searchable")) {
  const table = box.querySelector("table");
  const body = table.tBodies[0];
  const search = box.querySelector(".search");
  search.hidden = false;
  search.querySelector("input").addEventListener("input", ({ target }) => {
    const wanted = target.value.toLowerCase();
    for (const row of body.rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  });

  const byText = new Intl.Collator(undefined, { numeric: true }).compare;
  const headers = [...table.tHead.rows[0].cells];
  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.textContent = header.textContent;
    header.replaceChildren(button);
    button.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const compare = "numeric" in header.dataset ? (a, b) => a - b : byText;
      const inOrder = (a, b) => sign * compare(a.cells[column].textContent, b.cells[column].textContent);
      body.append(...[...body.rows].sort(inOrder));
    });
  });
}
