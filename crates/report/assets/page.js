// Saves a figure as it now looks.
"use strict";
document.addEventListener("click", ({ target }) => {
  const figure = target.closest("button.save")?.closest("figure");
  if (!figure) return;
  const text = new XMLSerializer().serializeToString(figure.querySelector("svg"));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  link.download = `${figure.id}.svg`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
});
