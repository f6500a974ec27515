// Says which parts scroll sideways, and unfolds everything for print.
(() => {
  const mark = part => part.classList.toggle("scrolls", part.scrollWidth > part.clientWidth + 1);
  const sizes = new ResizeObserver(entries => requestAnimationFrame(() => entries.forEach(entry => mark(entry.target))));
  document.querySelectorAll(".wide, .plot").forEach(part => { mark(part); sizes.observe(part) });
  let folded = [];
  addEventListener("beforeprint", () => (folded = [...document.querySelectorAll("details:not([open])")]).forEach(part => part.open = true));
  addEventListener("afterprint", () => folded.forEach(part => part.open = false));
})();
