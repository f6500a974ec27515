// Zooms the timeline, by drawing its paths again for a stretch of the run, and
// describes the outage or fault under the pointer.
function zoomable(section, data) {
  const area = section.querySelector(".lanes"), tip = section.querySelector(".tip");
  const [svg, ...lanes] = area.querySelectorAll(".plot > svg");
  const paths = area.querySelectorAll("path"), marks = svg.querySelectorAll("text"), foot = data.laneHeight;
  const layers = data.layers.map(layer => {
    let at = 0;
    return { ...layer, name: lanes[layer.lane].getAttribute("aria-label"), ends: Float64Array.from(layer.steps, step => at += step) };
  });
  let from = 0, width = data.length, queued = false;

  function outline({ ends }) {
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

  const place = event => (event.clientX - svg.getBoundingClientRect().left) / svg.getBoundingClientRect().width;

  // nearest returns the span of a layer that is closest to a time, if it is within reach.
  function nearest({ ends }, at, reach) {
    let best = null;
    for (let i = 0; i < ends.length && ends[i] <= at + reach; i += 2) {
      const distance = Math.max(ends[i] - at, at - ends[i + 1], 0);
      if (distance <= reach) [best, reach] = [[ends[i], ends[i + 1]], distance];
    }
    return best;
  }

  function lasting(seconds) {
    const [unit, name] = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"], [0.001, "ms"]].find(([unit]) => seconds >= (unit > 1 ? 2 * unit : unit) || unit < 1);
    return `${Number((seconds / unit).toPrecision(3))} ${name}`;
  }

  function describe(event) {
    const lane = lanes.findIndex(lane => lane.contains(event.target));
    const at = from + place(event) * width, reach = 4 * width / svg.getBoundingClientRect().width;
    const own = layers.filter(layer => layer.lane === lane && layer.kind !== "unexplained").reverse();
    const layer = own.find(layer => nearest(layer, at, reach));
    if (tip.hidden = !layer) return;
    const [start, end] = nearest(layer, at, reach), seconds = start * data.tickSeconds;
    const when = data.startMS ? new Date(data.startMS + 1000 * seconds).toISOString().replace("T", " ").replace("Z", " UTC") : `${lasting(seconds)} from the start`;
    tip.textContent = `${layer.name}: ${layer.kind === "unknown" ? "unknown" : "down"} for ${lasting((end - start) * data.tickSeconds)}\n${when}`;
    const faults = layers.filter(other => other.kind === "fault");
    if (layer.kind !== "fault" && faults.length) {
      const active = faults.filter(fault => nearest(fault, (start + end) / 2, (end - start) / 2)).map(fault => fault.name);
      tip.textContent += `\nFaults: ${active.slice(0, 12).join(", ") || "none"}${active.length > 12 ? ` and ${active.length - 12} more` : ""}`;
    }
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
  }

  const actions = {
    in: () => zoom(2, 0.5), out: () => zoom(0.5, 0.5), all: () => show(0, data.length),
    earlier: () => show(from - width / 2, width), later: () => show(from + width / 2, width),
  };
  section.querySelectorAll("button").forEach(button => button.onclick = actions[button.name]);
  area.ondblclick = event => zoom(4, place(event));
  area.addEventListener("wheel", event => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 200), place(event));
  }, { passive: false });
  let held = null;
  area.onpointerdown = event => { held = from + place(event) * width; describe(event) };
  addEventListener("pointerup", () => held = null);
  area.onpointercancel = () => held = null;
  area.onpointermove = event => held === null ? describe(event) : show(held - place(event) * width, width);
  area.onpointerleave = event => tip.hidden ||= event.pointerType === "mouse";
  addEventListener("scroll", () => tip.hidden = true, true);
  section.querySelector(".controls").hidden = false;
}
