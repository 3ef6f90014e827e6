// One canvas, since thousands of elements would be slow to move.
const SHADES = ["#fbdca3", "#f7b267", "#ec7f3c", "#c94a1f", "#7f2311"];
const MILES_A_DEGREE = 69.1;
const MARGIN = 40; // clear of the scale and the buttons

// Feeders at one place share a dot. Positions are in degrees of latitude, with y running south.
function dotsOf({ latitude: latitudes, longitude: longitudes }) {
  const placed = everyRow.filter((row) => latitudes[row] !== null);
  const middle = placed.map((row) => latitudes[row]).sort((a, b) => a - b)[placed.length >> 1];
  const squeeze = Math.cos((middle * Math.PI) / 180);
  const dots = new Map();
  for (const row of placed) {
    const key = `${latitudes[row]},${longitudes[row]}`;
    if (!dots.has(key)) dots.set(key, { x: longitudes[row] * squeeze, y: -latitudes[row], rows: [], failures: 0, extent: 0 });
    const dot = dots.get(key);
    dot.rows.push(row);
    dot.failures += rows.expected_failures[row];
    dot.extent += rows.exposure?.[row] ?? 1;
  }
  const left = everyRow.length - placed.length;
  if (left) byId("unplaced").textContent = `${counted(left, "feeder")} with no usable coordinates ${left > 1 ? "are" : "is"} left off.`;
  return [...dots.values()];
}

// Each shade takes a fifth of the dots.
function shade(dots) {
  const value = (dot) => (words.rate ? dot.failures / (dot.extent || 1) : dot.failures);
  const sorted = dots.map(value).sort((a, b) => a - b);
  const cuts = [...new Set([1, 2, 3, 4].map((fifth) => Number(sorted[Math.floor((fifth * sorted.length) / 5)].toPrecision(2))))];
  const shades = SHADES.slice(-cuts.length - 1);
  for (const dot of dots) dot.shade = shades[cuts.filter((cut) => value(dot) >= cut).length];
  const entries = shades.map((colour, at) => {
    const swatch = element("i");
    swatch.style.background = colour;
    return element("span", "", swatch, at ? `from ${reading(cuts[at - 1])}` : `under ${reading(cuts[0])}`);
  });
  byId("map-key").append(`${words.rate || "Expected failures"}:`, ...entries);
}

// Districts are named at their middles, if they are few.
function labelsOf(dots) {
  const { names = [], codes } = areas.find((area) => area.isPlace && area.names.length <= 12) ?? {};
  return names.flatMap((name, code) => {
    const own = dots.filter((dot) => codes[dot.rows[0]] === code);
    const median = (axis) => own.map((dot) => dot[axis]).sort((a, b) => a - b)[own.length >> 1];
    return own.length ? [{ name, x: median("x"), y: median("y") }] : [];
  });
}

function startMap(canvas, dots) {
  const pen = canvas.getContext("2d");
  const tip = byId("tip");
  const labels = labelsOf(dots);
  const dotOf = new Map(dots.flatMap((dot) => dot.rows.map((row) => [row, dot])));
  const range = (value) => dots.reduce(([low, high], dot) => [Math.min(low, value(dot)), Math.max(high, value(dot))], [Infinity, -Infinity]);
  const [[west, east], [north, south], [, most]] = [range((dot) => dot.x), range((dot) => dot.y), range((dot) => dot.failures)];
  const home = () => ({ x: (west + east) / 2, y: (north + south) / 2, zoom: 1 });
  let view = home();
  let lit = new Set(dots);
  let [width, height, scale, pointed, drag, waiting] = [0, 0, 1, null, null, false];
  // Small dots go on top, where they can be seen and hit; in a crowd, the worst do.
  dots.sort((a, b) => (dots.length > 1000 ? a.failures - b.failures : b.failures - a.failures));

  const at = ({ x, y }) => [width / 2 + (x - view.x) * scale, height / 2 + (y - view.y) * scale];
  function radius(dot) {
    const largest = Math.min(18, Math.max(3.5, 0.42 * Math.sqrt((width * height * view.zoom) / dots.length)));
    return Math.max(largest / 7, 1.2, largest * Math.sqrt(Math.max(dot.failures, 0) / (most || 1)));
  }

  function circle(dot, extra = 0) {
    pen.beginPath();
    pen.arc(...at(dot), radius(dot) + extra, 0, 2 * Math.PI);
  }

  function drawScale() {
    const rough = (width / 4 / scale) * MILES_A_DEGREE;
    const power = 10 ** Math.floor(Math.log10(rough));
    const miles = power * [5, 2, 1].find((step) => step * power <= rough * 1.001);
    pen.fillRect(12, height - 12, (miles / MILES_A_DEGREE) * scale, 2);
    pen.fillText(`${reading(miles)} mi, ${twoDigits(miles * 1.609)} km`, 12, height - 18);
  }

  function draw() {
    waiting = false;
    const sharpness = Math.max(devicePixelRatio, 2); // enough for paper too
    [canvas.width, canvas.height] = [width * sharpness, height * sharpness];
    pen.scale(sharpness, sharpness);
    const fit = (room, span) => (room - 2 * MARGIN) / Math.max(span, 0.02);
    scale = view.zoom * Math.min(fit(width, east - west), fit(height, south - north));
    const inView = dots.filter((dot) => at(dot).every((value, axis) => value > -20 && value < (axis ? height : width) + 20));
    pen.strokeStyle = "#fff";
    for (const isLit of [false, true]) {
      for (const dot of inView) {
        if (lit.has(dot) !== isLit) continue;
        circle(dot);
        pen.fillStyle = isLit ? dot.shade : "#d5dbe1";
        pen.fill();
        if (inView.length < 3000) pen.stroke();
      }
    }
    [pen.strokeStyle, pen.lineWidth] = ["#005a8e", 2.5];
    for (const dot of [pointed, ...(lit.size < Math.min(dots.length, 6) ? lit : [])]) {
      if (dot) circle(dot, 4), pen.stroke();
    }
    const family = getComputedStyle(canvas).fontFamily;
    [pen.font, pen.fillStyle] = [`12px ${family}`, "#56616e"];
    drawScale();
    [pen.font, pen.textAlign, pen.lineJoin] = [`600 13px ${family}`, "center", "round"];
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = ["#1c2530", "#ffffffdd", 4];
    for (const label of labels) pen.strokeText(label.name, ...at(label)), pen.fillText(label.name, ...at(label));
  }

  function redraw() {
    if (!waiting && width) (waiting = true), requestAnimationFrame(draw);
  }

  // A dot under the pointer, the topmost first; or else the nearest within reach.
  function dotAt({ offsetX, offsetY }) {
    let [best, least] = [null, 6];
    for (const dot of dots) {
      const [x, y] = at(dot);
      const gap = Math.max(Math.hypot(x - offsetX, y - offsetY) - radius(dot), 0);
      if (gap <= least) [best, least] = [dot, gap];
    }
    return best;
  }

  function titleOf(dot) {
    const others = new Set(dot.rows.map(nameOf)).size - 1;
    return nameOf(dot.rows[0]) + (others ? ` and ${counted(others, "other")} there` : "");
  }

  function point(dot) {
    if (dot !== pointed) (pointed = dot), redraw();
  }

  function zoom(factor, [x, y] = [width / 2, height / 2]) {
    const next = Math.min(Math.max(view.zoom * factor, 1), 4096);
    const shift = (1 - view.zoom / next) / scale;
    view = next === 1 ? home() : { x: view.x + (x - width / 2) * shift, y: view.y + (y - height / 2) * shift, zoom: next };
    draw();
  }

  canvas.addEventListener("pointerdown", (event) => (drag = { x: event.clientX, y: event.clientY, from: view, moved: false }));
  canvas.addEventListener("pointermove", (event) => {
    if (drag && event.buttons) {
      const [right, down] = [event.clientX - drag.x, event.clientY - drag.y];
      drag.moved ||= Math.hypot(right, down) > 4;
      if (drag.moved) view = { ...view, x: drag.from.x - right / scale, y: drag.from.y - down / scale };
      tip.hidden = true;
      return redraw();
    }
    point(dotAt(event));
    canvas.style.cursor = pointed ? "pointer" : "grab";
    tip.hidden = !pointed;
    if (!pointed) return;
    tip.textContent = `${titleOf(pointed)}: ${figure(pointed.failures)} expected failures`;
    tip.style.left = `${Math.max(Math.min(event.offsetX + 12, width - 230), 0)}px`;
    tip.style.top = `${event.offsetY + 16}px`;
  });
  canvas.addEventListener("pointerleave", () => ((tip.hidden = true), point(null)));
  canvas.addEventListener("click", (event) => {
    if (drag?.moved) return;
    const dot = dotAt(event);
    announce("chosen", dot && { title: `On the map: ${titleOf(dot)}`, holds: (row) => dotOf.get(row) === dot });
  });
  // A plain wheel scrolls the page. A pinch on a touchpad arrives with Ctrl.
  canvas.addEventListener("wheel", (event) => {
    if (event.ctrlKey) event.preventDefault(), zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, [event.offsetX, event.offsetY]);
  });
  byId("zoom-in").addEventListener("click", () => zoom(2));
  byId("zoom-out").addEventListener("click", () => zoom(0.5));
  byId("zoom-all").addEventListener("click", () => zoom(0));
  on("pointed", (row) => point(dotOf.get(row) ?? null));
  on("matched", (matched) => {
    lit = new Set(matched.map((row) => dotOf.get(row)).filter(Boolean));
    redraw();
  });
  new ResizeObserver(() => {
    [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (width > 2 * MARGIN) draw();
  }).observe(canvas);
}

if (rows.latitude) {
  const dots = dotsOf(rows);
  shade(dots);
  startMap(byId("map"), dots);
}
