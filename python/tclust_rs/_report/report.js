// The page reads well without this. It holds none of the table's text, and writes what it finds as text only.

for (const figure of document.querySelectorAll("figure")) {
  figure.addEventListener("pointerover", ({ target }) => {
    const rows = target.closest(".rows");
    if (rows) figure.querySelector("output").textContent = `${target.textContent} (${rows.dataset.cluster})`;
  });
}

const table = document.getElementById("outliers");
if (table) {
  const body = table.tBodies[0];
  const search = document.querySelector(".search");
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
