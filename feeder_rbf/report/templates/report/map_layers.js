// What the map draws. Positions are in degrees of latitude, with y running south.
const SHADES = ["#f6cf85", "#f3a953", "#ec7f3c", "#c94a1f", "#7f2311"];
const median = (values) => Float64Array.from(values).sort()[values.length >> 1];

// A part is x, y, x, y... in steps of the grid, each point counted from the one before.
function degreesOf(part) {
  const points = part.map((value) => value * lines.step);
  for (let at = 2; at < points.length; at++) points[at] += points[at - 2];
  return points;
}

// Feeders at one place share a dot. One that has only lines gets its dot on them.
function dotsOf() {
  const parts = everyRow.map((row) => lines?.parts[row].map(degreesOf) ?? []);
  const places = everyRow.map((row) => {
    if ((rows.latitude?.[row] ?? null) !== null) return [rows.longitude[row], rows.latitude[row]];
    const part = parts[row][parts[row].length >> 1];
    return part?.slice(2 * (part.length >> 2)).slice(0, 2);
  });
  const placed = everyRow.filter((row) => places[row]);
  const squeeze = Math.cos((median(placed.map((row) => places[row][1])) * Math.PI) / 180);
  const dots = new Map();
  for (const row of placed) {
    const [key, x, y] = [placeOf(row), places[row][0] * squeeze, -places[row][1]];
    if (!dots.has(key)) dots.set(key, { x, y, box: [x, y, x, y], rows: [], lines: [], extent: 0, failures: 0, value: 0, shade: "", isLit: true });
    const dot = dots.get(key);
    dot.rows.push(row);
    dot.extent += rows.exposure?.[row] ?? 1;
    for (const part of parts[row]) {
      const points = part.map((value, at) => (at % 2 ? -value : value * squeeze));
      points.forEach((value, at) => {
        dot.box[at % 2] = Math.min(dot.box[at % 2], value);
        dot.box[2 + (at % 2)] = Math.max(dot.box[2 + (at % 2)], value);
      });
      dot.lines.push(points);
    }
  }
  return [...dots.values()];
}

function boxOf(dots) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const dot of dots) for (let at = 0; at < 4; at++) box[at] = (at < 2 ? Math.min : Math.max)(box[at], dot.box[at]);
  return box;
}

// Each shade takes a fifth of the dots.
function shade(dots) {
  const failures = figuresNow().expected_failures;
  for (const dot of dots) {
    dot.failures = 0;
    for (const row of dot.rows) dot.failures += failures[row];
    dot.value = words.rate ? dot.failures / (dot.extent || 1) : dot.failures;
  }
  const sorted = new Float64Array(dots.map((dot) => dot.value)).sort();
  const cuts = [...new Set([1, 2, 3, 4].map((fifth) => Number(sorted[Math.floor((fifth * sorted.length) / 5)].toPrecision(2))))];
  const shades = SHADES.slice(-cuts.length - 1);
  for (const dot of dots) dot.shade = shades[cuts.findLastIndex((cut) => dot.value >= cut) + 1];
  const entries = shades.map((colour, at) => {
    const swatch = element("i");
    swatch.style.background = colour;
    return element("span", "", swatch, at ? `from ${reading(cuts[at - 1])}` : `under ${reading(cuts[0])}`);
  });
  byId("map-key").replaceChildren(`${words.rate || "Expected failures"}${system ? `, with ${words.work}` : ""}:`, ...entries);
}

// Districts are named at their middles, if they are few.
function labelsOf(dots) {
  const { names = [], codes } = areas.find((area) => area.isPlace && area.names.length <= 12) ?? {};
  return names.flatMap((name, code) => {
    const own = dots.filter((dot) => codes[dot.rows[0]] === code);
    return own.length ? [{ name, x: median(own.map(({ x }) => x)), y: median(own.map(({ y }) => y)) }] : [];
  });
}

// Squares, written straight to the pixels: a canvas is slow to take thousands of shapes.
function paintCrowd(pen, dots, squareOf) {
  const image = pen.createImageData(pen.canvas.width, pen.canvas.height);
  const [pixels, colours] = [new Uint32Array(image.data.buffer), new Map()];
  const packed = (colour) => new Uint32Array(Uint8Array.from(`${colour}ff`.match(/\w\w/g), (byte) => parseInt(byte, 16)).buffer)[0];
  for (const dot of dots) {
    const { x, y, size, colour } = squareOf(dot);
    if (!colours.has(colour)) colours.set(colour, packed(colour));
    const [left, right, value] = [Math.max(x - size, 0) | 0, Math.min(x + size, image.width) | 0, colours.get(colour)];
    for (let line = Math.max(y - size, 0) | 0, end = Math.min(y + size, image.height) | 0; line < end; line++) {
      for (let at = left; at < right; at++) pixels[line * image.width + at] = value;
    }
  }
  pen.putImageData(image, 0, 0);
}

// How far a point is from the nearest of a dot's lines.
function distanceToLines({ lines: parts, box }, x, y, reach) {
  let least = Infinity;
  if (x < box[0] - reach || y < box[1] - reach || x > box[2] + reach || y > box[3] + reach) return least;
  for (const points of parts) {
    for (let at = 2; at < points.length; at += 2) {
      const [fromX, fromY, toX, toY] = [x - points[at - 2], y - points[at - 1], points[at] - points[at - 2], points[at + 1] - points[at - 1]];
      const along = Math.min(Math.max((fromX * toX + fromY * toY) / (toX ** 2 + toY ** 2), 0), 1);
      least = Math.min(least, Math.hypot(fromX - along * toX, fromY - along * toY));
    }
  }
  return least;
}
