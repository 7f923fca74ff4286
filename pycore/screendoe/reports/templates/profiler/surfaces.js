// Whole surfaces that the runs allow, as `DrawnSurfaces` are in Python, on the scale of the analysis.

const MOST_PIVOTS = 16; // What so many leave of a process's covariance is drawn for each unit on its own.
const SPENT = 1e-3; // the share of the largest variance below which no further pivot is taken

// The first columns of a pivoted Cholesky factor of a process at some points, and the standard deviation that is left.
// The first pivot is the first point.
function pivotedRoot({ covariance }, points) {
  const left = Float64Array.from(points, (point) => covariance(point, point));
  const least = Math.max(SPENT * Math.max(...left), 0);
  const columns = [];
  for (let pivot = 0; columns.length < MOST_PIVOTS; pivot = left.indexOf(Math.max(...left))) {
    if (columns.length && !(left[pivot] > least)) break;
    const column = Float64Array.from(points, (point) => covariance(point, points[pivot]));
    for (const earlier of columns) addTimes(column, -earlier[pivot], earlier);
    const scale = left[pivot] > 0 ? 1 / Math.sqrt(left[pivot]) : 0;
    column.forEach((value, place) => {
      column[place] = value * scale;
      left[place] -= column[place] ** 2;
    });
    columns.push(column);
  }
  return { columns, rest: left.map((variance) => Math.sqrt(Math.max(variance, 0))) };
}

// Gives a function from some units, and the setting that they lie around, to a row of their means for each draw.
// The `offset` keeps the draws of one response independent of another's.
function surfacesOf({ drawn, known, local, sigma, coefficients }, { model, pointAt, linkAt }, offset) {
  if (known) return (units) => Array(drawn.count).fill(Float64Array.from(units.map(pointAt), linkAt));
  const rows = unpacked(drawn.rows, Uint16Array);
  const values = unpacked(drawn.values, Float32Array);
  const flexible = drawn.flexible && {
    places: unpacked(drawn.flexible.places, Uint16Array),
    deviates: unpacked(drawn.flexible.deviates, Float32Array),
    scales: unpacked(drawn.flexible.scales, Float32Array),
  };

  function drawProcess(means, points, centre) {
    const root = pivotedRoot(model.flexible, [centre, ...points]);
    const [rest, first, ...others] = [root.rest, ...root.columns].map((column) => column.subarray(1));
    const middles = Float64Array.from(points, model.flexible.mean);
    const deviates = randomDeviates();
    flexible.places.forEach((draw, place) => {
      const own = means[draw];
      const scale = flexible.scales[place];
      const from = offset + draw * (MOST_PIVOTS + points.length);
      own.set(middles);
      addTimes(own, flexible.deviates[place], first);
      others.forEach((column, at) => addTimes(own, scale * deviates[(from + at) % DEVIATE_COUNT], column));
      for (let unit = 0; unit < own.length; unit += 1) own[unit] += scale * rest[unit] * deviates[(from + MOST_PIVOTS + unit) % DEVIATE_COUNT];
    });
  }

  return (units, settings) => {
    const points = units.map(pointAt);
    const all = new Float64Array(drawn.count * units.length).fill(coefficients[0]);
    const means = Array.from({ length: drawn.count }, (_, draw) => all.subarray(draw * units.length, (draw + 1) * units.length));
    let at = 0;
    drawn.counts.forEach((count, column) => {
      const own = count && Float64Array.from(points, ({ row }) => (sigma || 1) * row[column]);
      for (const end = at + count; at < end; at += 1) addTimes(means[rows[at]], values[at], own);
    });
    if (flexible) drawProcess(means, points, pointAt(settings));
    if (local) {
      const bumps = Float64Array.from(points, (point) => localPart(local, point));
      unpacked(local.inSurfaces, Uint8Array).forEach((isReal, draw) => addTimes(means[draw], isReal, bumps));
    }
    return means;
  };
}
