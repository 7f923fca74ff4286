// The later parts of a report fold away on screen, and open for printing.
(function () {
  "use strict";
  const parts = [...document.querySelectorAll("details")];
  const printing = matchMedia("print");
  let folded = parts.filter((part) => part.classList.contains("folded"));

  function openAll() {
    if (parts.some((part) => !part.open)) folded = parts.filter((part) => !part.open);
    for (const part of parts) part.open = true;
  }

  function fold() {
    for (const part of folded) part.open = false;
    folded = [];
  }

  addEventListener("beforeprint", openAll);
  addEventListener("afterprint", fold);
  printing.addEventListener("change", () => (printing.matches ? openAll() : fold()));
  if (!printing.matches) fold();
})();
