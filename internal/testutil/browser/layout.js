// Lists what is wrong with a page's layout, a line for each fault.
printed => {
  const faults = [], box = element => element.getBoundingClientRect(), page = box(document.body);
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
  document.querySelectorAll("text").forEach(text => text.style.stroke = "none"); // Firefox counts a halo into the box
  if (document.body.scrollWidth > page.width + 1) faults.push("the page is too wide");
  for (const plot of document.querySelectorAll(".plot")) {
    const svg = plot.firstElementChild, fixed = svg.matches(".fixed"), frame = box(fixed ? svg : plot);
    const labels = [...plot.querySelectorAll("text")].filter(text => text.textContent).map(text => [text.textContent, box(text)]);
    labels.forEach(([text, a], i) => {
      if (a.left < frame.left - 2 || a.right > frame.right + 2 || a.top < frame.top - 3 || a.bottom > frame.bottom + 3) faults.push(`"${text}" is clipped`);
      for (const [other, b] of labels.slice(0, i)) if (meet(a, b)) faults.push(`"${text}" covers "${other}"`);
    });
    for (const curve of fixed ? [] : plot.querySelectorAll("path[vector-effect][fill=none]")) {
      const area = box(svg), length = curve.getTotalLength();
      const points = [...Array(length ? 41 : 0).keys()].map(i => curve.getPointAtLength(length * i / 40)).map(p => [area.left + p.x * area.width / 1000, area.top + p.y]);
      for (const [text, a] of labels) if (points.some(([x, y]) => x > a.left + 2 && x < a.right - 2 && y > a.top + 2 && y < a.bottom - 2)) faults.push(`"${text}" covers a curve`);
    }
  }
  for (const part of printed ? document.querySelectorAll("table, .plot > svg") : []) {
    if (box(part).right > page.right + 1) faults.push(`"${part.textContent.slice(0, 40)}" runs off the paper`);
  }
  return [...new Set(faults)].slice(0, 10).join("\n");
}
