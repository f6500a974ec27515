// Zooms the timeline, by drawing its paths again for a stretch of the run.
function zoomable(section, data) {
  const svg = section.querySelector(".plot > svg");
  const paths = svg.querySelectorAll("path");
  const marks = [...svg.querySelectorAll("text")].slice(0, data.scaleMarks);
  const layers = data.layers.map(layer => {
    let at = 0;
    return { foot: layer.foot, ends: Float64Array.from(layer.steps, step => at += step) };
  });
  let from = 0, width = data.length, queued = false;

  function outline({ foot, ends }) {
    const cover = new Float64Array(data.columns + 1), scale = data.columns / width;
    for (let i = 0; i < ends.length && ends[i] < from + width; i += 2) {
      const a = Math.max(0, (ends[i] - from) * scale), b = Math.min(data.columns, (ends[i + 1] - from) * scale);
      for (let column = Math.floor(a); column < b; column++) cover[column] += Math.min(b, column + 1) - Math.max(a, column);
    }
    let d = `M0 ${foot}`, last = foot;
    cover.forEach((share, column) => {
      const y = foot - (share > 0 ? Math.max(data.minHeight, Math.round(Math.min(share, 1) * data.laneHeight)) : 0);
      if (y !== last) d += `H${column}V${last = y}`;
    });
    return d;
  }

  function stamp(seconds, step) {
    const [unit, name] = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]].find(([unit]) => unit <= step || unit === 1);
    return `${(seconds / unit).toFixed(Math.max(0, 1 - Math.floor(Math.log10(step / unit))))} ${name}`;
  }

  function draw() {
    queued = false;
    layers.forEach((layer, i) => paths[i].setAttribute("d", outline(layer)));
    const step = width / (marks.length - 1);
    marks.forEach((mark, i) => mark.textContent = stamp((from + i * step) * data.tickSeconds, step * data.tickSeconds));
  }

  function show(start, length) {
    width = Math.min(data.length, Math.max(length, 100));
    from = Math.min(Math.max(0, start), data.length - width);
    if (!queued) requestAnimationFrame(draw);
    queued = true;
  }

  function zoom(factor, about) {
    const length = Math.max(100, width / factor);
    show(from + about * (width - length), length);
  }

  const place = event => (event.clientX - svg.getBoundingClientRect().left) / svg.clientWidth;
  const actions = {
    in: () => zoom(2, 0.5), out: () => zoom(0.5, 0.5), all: () => show(0, data.length),
    earlier: () => show(from - width / 2, width), later: () => show(from + width / 2, width),
  };
  section.querySelectorAll("button").forEach(button => button.onclick = actions[button.name]);
  svg.ondblclick = event => zoom(4, place(event));
  svg.addEventListener("wheel", event => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 200), place(event));
  }, { passive: false });
  svg.onpointerdown = down => {
    const held = from + place(down) * width;
    svg.setPointerCapture(down.pointerId);
    svg.onpointermove = move => show(held - place(move) * width, width);
  };
  svg.onlostpointercapture = () => svg.onpointermove = null;
  section.querySelector(".controls").hidden = false;
}
