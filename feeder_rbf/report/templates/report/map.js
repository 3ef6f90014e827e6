// One canvas, since thousands of elements would be slow to move.
const MILES_A_DEGREE = 69.1;
const MARGIN = 40; // clear of the scale and the buttons
const CROWD = 2000; // dots in view, beyond which they are drawn plainly and with no lines
const GREY = "#d5dbe1";

function startMap(canvas, dots) {
  const [pen, tip, labels, everything] = [canvas.getContext("2d"), byId("tip"), labelsOf(dots), boxOf(dots)];
  const dotOf = new Map(dots.flatMap((dot) => dot.rows.map((row) => [row, dot])));
  const fingers = new Map();
  let [view, lit] = [null, dots];
  let [width, height, most, travelled, pointed, waiting] = [0, 0, 0, 0, null, false];

  const fit = (box, least) => Math.min((width - 2 * MARGIN) / Math.max(box[2] - box[0], least), (height - 2 * MARGIN) / Math.max(box[3] - box[1], least));
  const scale = () => view.zoom * fit(everything, 0.02);
  const onScreen = ({ x, y }, by = scale()) => [width / 2 + (x - view.x) * by, height / 2 + (y - view.y) * by];
  const largest = () => Math.min(lines ? 6 : 18, Math.max(3.5, 0.42 * Math.sqrt((width * height * view.zoom) / dots.length)));
  const radius = (dot, top = largest()) => Math.max(top / 7, 1.2, top * Math.sqrt(Math.max(dot.failures, 0) / (most || 1)));

  function look(next) {
    view = next;
    // At full size, a finger on the map still scrolls the page.
    canvas.classList.toggle("zoomed", view.zoom > 1);
    redraw();
  }

  // A small selection keeps some of its surroundings in view.
  function frame(box) {
    const least = Math.max(everything[2] - everything[0], everything[3] - everything[1]) / (lines ? 200 : 8);
    const zoom = box === everything ? 1 : Math.max(fit(box, Math.max(least, 0.02)) / fit(everything, 0.02), 1) || 1;
    look({ x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2, zoom });
  }
  const frameSelection = () => frame(lit.length && lit.length < dots.length ? boxOf(lit) : everything);
  const pan = (right, down) => look({ ...view, x: view.x - right / scale(), y: view.y - down / scale() });

  function zoom(factor, [x, y] = [width / 2, height / 2]) {
    const next = Math.min(view.zoom * factor, 4096);
    if (next <= 1) return frame(everything);
    const shift = (1 - view.zoom / next) / scale();
    look({ x: view.x + (x - width / 2) * shift, y: view.y + (y - height / 2) * shift, zoom: next });
  }

  function drawScale() {
    const rough = (width / 4 / scale()) * MILES_A_DEGREE;
    const power = 10 ** Math.floor(Math.log10(rough));
    const miles = power * [5, 2, 1].find((step) => step * power <= rough * 1.001);
    pen.fillRect(12, height - 12, (miles / MILES_A_DEGREE) * scale(), 2);
    pen.fillText(`${reading(miles)} mi, ${twoDigits(miles * 1.609)} km`, 12, height - 18);
  }

  function drawLines(dot, colour, thickness, by, [left, top]) {
    if (!dot.lines.length) return;
    pen.beginPath();
    for (const points of dot.lines) {
      for (let at = 0; at < points.length; at += 2) pen[at ? "lineTo" : "moveTo"](left + points[at] * by, top + points[at + 1] * by);
    }
    [pen.strokeStyle, pen.lineWidth] = [colour, thickness];
    pen.stroke();
  }

  function draw() {
    waiting = false;
    const sharpness = Math.max(devicePixelRatio, dots.length > CROWD ? 1 : 2); // enough for paper too
    [canvas.width, canvas.height] = [width * sharpness, height * sharpness];
    pen.scale(sharpness, sharpness);
    const [by, top, origin] = [scale(), largest(), onScreen({ x: 0, y: 0 })];
    const [across, down] = [(width / 2 + 20) / by, (height / 2 + 20) / by];
    const inView = dots.filter(({ box }) => box[2] > view.x - across && box[0] < view.x + across && box[3] > view.y - down && box[1] < view.y + down);
    const circle = (dot, extra) => (pen.beginPath(), pen.arc(...onScreen(dot, by), radius(dot, top) + extra, 0, 2 * Math.PI));
    const layered = inView.filter((dot) => !dot.isLit).concat(inView.filter((dot) => dot.isLit));
    const colourOf = (dot) => (dot.isLit ? dot.shade : GREY);
    if (inView.length > CROWD) {
      const [left, above, step] = [origin[0] * sharpness, origin[1] * sharpness, by * sharpness];
      paintCrowd(pen, layered, (dot) => ({ x: left + dot.x * step, y: above + dot.y * step, size: 0.9 * sharpness * radius(dot, top), colour: colourOf(dot) }));
    } else {
      for (const dot of layered) {
        drawLines(dot, colourOf(dot), 2, by, origin);
        [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [colourOf(dot), "#fff", 1];
        circle(dot, 0), pen.fill(), pen.stroke();
      }
    }
    for (const dot of [pointed, ...(lit.length < Math.min(dots.length, 6) ? lit : [])].filter(Boolean)) {
      if (dot === pointed) drawLines(dot, "#005a8e", 3, by, origin);
      [pen.strokeStyle, pen.lineWidth] = ["#005a8e", 2.5];
      circle(dot, 4), pen.stroke();
    }
    const family = getComputedStyle(canvas).fontFamily;
    [pen.font, pen.fillStyle] = [`12px ${family}`, "#56616e"];
    drawScale();
    [pen.font, pen.textAlign, pen.lineJoin] = [`600 13px ${family}`, "center", "round"];
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = ["#1c2530", "#ffffffdd", 4];
    for (const label of labels) pen.strokeText(label.name, ...onScreen(label)), pen.fillText(label.name, ...onScreen(label));
  }

  function redraw() {
    if (!waiting && width) (waiting = true), requestAnimationFrame(draw);
  }

  // A dot or line under the pointer, the topmost first; or else the nearest within reach.
  function dotAt({ offsetX, offsetY }) {
    const [by, top] = [scale(), largest()];
    const [x, y] = [view.x + (offsetX - width / 2) / by, view.y + (offsetY - height / 2) / by];
    let [best, least] = [null, 6];
    for (const dot of dots) {
      const gap = Math.max(Math.min(Math.hypot(dot.x - x, dot.y - y) * by - radius(dot, top), distanceToLines(dot, x, y, 6 / by) * by), 0);
      if (gap <= least) [best, least] = [dot, gap];
    }
    return best;
  }

  function mark(dot) {
    if (dot !== pointed) (pointed = dot), redraw();
  }
  point = (row) => mark(dotOf.get(row) ?? null);

  function hover(event) {
    mark(dotAt(event));
    [canvas.style.cursor, tip.hidden] = [pointed ? "pointer" : "grab", !pointed];
    if (!pointed) return;
    const others = new Set(pointed.rows.map(nameOf)).size - 1;
    tip.textContent = `${nameOf(pointed.rows[0])}${others ? ` and ${counted(others, "other")} there` : ""}: ${figure(pointed.failures)} failures${system ? ` with ${words.work}` : ""}`;
    tip.style.left = `${Math.max(Math.min(event.offsetX + 12, width - 230), 0)}px`;
    tip.style.top = `${event.offsetY + 16}px`;
  }

  canvas.addEventListener("pointerdown", (event) => {
    fingers.set(event.pointerId, event);
    canvas.setPointerCapture(event.pointerId);
    if (fingers.size === 1) travelled = 0;
  });
  canvas.addEventListener("pointermove", (event) => {
    const last = fingers.get(event.pointerId);
    if (!last) return hover(event);
    const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    if (!travelled && apart(event, last) <= 4) return;
    const other = [...fingers.values()].find((finger) => finger !== last);
    if (other) zoom(apart(event, other) / (apart(last, other) || 1), [other.offsetX, other.offsetY]);
    else if (view.zoom > 1) pan(event.clientX - last.clientX, event.clientY - last.clientY);
    fingers.set(event.pointerId, event);
    [travelled, tip.hidden] = [travelled + apart(event, last), true];
  });
  for (const name of ["pointerup", "pointercancel"]) canvas.addEventListener(name, (event) => fingers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => ((tip.hidden = true), mark(null)));
  canvas.addEventListener("click", (event) => {
    const dot = travelled ? null : dotAt(event);
    if (!dot) return; // A miss must not lose the selection.
    const area = dot.rows.some(selection.inArea) ? {} : { by: "", area: "" };
    select({ ...area, find: "", at: rows.name[dot.rows[0]], open: dot.rows.length > 1 ? "" : keyOf(dot.rows[0]) });
    // The first line comes into view, and as much of the map stays as can.
    table.tBodies[0].rows[0]?.scrollIntoView({ block: "nearest" });
  });
  // A plain wheel scrolls the page. A pinch on a touchpad arrives with Ctrl.
  canvas.addEventListener("wheel", (event) => {
    if (event.ctrlKey) event.preventDefault(), zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, [event.offsetX, event.offsetY]);
  });
  const moves = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
  const zooms = { "+": 2, "=": 2, "-": 0.5, 0: 0 };
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in moves || event.key in zooms)) return;
    event.preventDefault();
    event.key in moves ? pan(...moves[event.key]) : zoom(zooms[event.key]);
  });
  for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5], ["zoom-all", 0]]) byId(id).addEventListener("click", () => zoom(factor));

  onSelection((before) => {
    if (before?.year !== selection.year) {
      shade(dots);
      most = dots.reduce((top, dot) => Math.max(top, dot.failures), 0);
      // Small dots go on top, where they can be seen and hit; in a crowd, the worst do.
      if (!before) dots.sort((a, b) => (dots.length > 1000 ? a.failures - b.failures : b.failures - a.failures));
    }
    // Grey sets a selection off. With none of it on the map, there is nothing to set off.
    const placed = selection.rows.filter((row) => dotOf.has(row));
    for (const dot of dots) dot.isLit = !placed.length || dot.rows.some((row) => selection.holds[row]);
    lit = dots.filter((dot) => dot.isLit);
    const left = selection.rows.length - placed.length;
    const unplaced = `${counted(left, "feeder")} with no usable coordinates ${left > 1 ? "are" : "is"} left off${placed.length ? "" : ", so the map is of the whole system"}.`;
    byId("unplaced").textContent = left ? unplaced : "";
    const moved = before?.where !== selection.where || before.narrowing.find !== selection.narrowing.find;
    // What was clicked on the map is in view already.
    view && moved && !selection.narrowing.at ? frameSelection() : redraw();
  });
  new ResizeObserver(() => {
    if (canvas.clientWidth <= 2 * MARGIN) return;
    [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (!view) frameSelection();
    draw();
  }).observe(canvas);
  addEventListener("beforeprint", () => view && draw());
}

if (byId("map")) startMap(byId("map"), dotsOf());
