// The predictions of one response, as `Predictor` makes them in Python.

const PAIRED_DRAWS = 500;

function unpacked(text, Kind) {
  return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function dot(first, second) {
  let sum = 0;
  for (let place = 0; place < first.length; place += 1) sum += first[place] * second[place];
  return sum;
}

// Gives a function that draws from 0 to 1, in the same order every time (Park and Miller's generator).
function uniforms(seed) {
  let state = (seed * 7919 + 12345) % 2147483647;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

function normal(random) {
  return Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
}

// Two correlated deviates from two independent ones, with a covariance matrix of 2 by 2.
function correlated([[first, both], [, second]], one, other) {
  const slope = first > 0 ? both / Math.sqrt(first) : 0;
  return [Math.sqrt(Math.max(first, 0)) * one, slope * one + Math.sqrt(Math.max(second - slope ** 2, 0)) * other];
}

function mainColumns(response, factors, settings) {
  const mains = [];
  for (const [place, columns] of response.mains) {
    const { labels, ends, log } = factors[place];
    if (labels) mains.push(...columns[settings[place]]);
    else mains.push(columns[0][0] + shareOf(settings[place], ends, log) * (columns[1][0] - columns[0][0]));
  }
  return mains;
}

// From the scale of the analysis to the response's own units, within its bounds.
function turnedBack({ transform, bounds, ends, ceiling }) {
  const backward = {
    log: (value) => Math.exp(Math.min(value, 230)),
    sqrt: (value) => Math.max(value, 0) ** 2,
    inverse: (value) => 1 / Math.max(value, 1 / ceiling),
    logit: (value) => ends[0] + (ends[1] - ends[0]) / (1 + Math.exp(-value)),
  }[transform] || Number;
  const [low, high] = bounds.map((bound, place) => (bound === null ? [-Infinity, Infinity][place] : bound));
  return (value) => Math.min(Math.max(backward(value), low), high);
}

function matern(first, second) {
  let squares = 0;
  for (let place = 0; place < first.length; place += 1) squares += 5 * (first[place] - second[place]) ** 2;
  const distance = Math.sqrt(squares);
  return (1 + distance + squares / 3) * Math.exp(-distance);
}

// The Gaussian process, as functions of a point's main columns, and for its trend of their products.
function gaussianProcess({ stretch, knots, trend, coefficients, spread, variance }) {
  const entries = unpacked(spread, Float64Array);
  const lines = coefficients.map((_, line) => entries.subarray(line * coefficients.length));
  const stretched = (mains) => mains.map((value, place) => value * stretch[place]);
  const rowAt = (place) => [1, ...knots.map((knot) => matern(knot, place))];
  return {
    mean: ({ mains, row }) => dot(rowAt(stretched(mains)), coefficients) + dot(row, trend),
    covariance: (first, second) => {
      const places = [stretched(first), stretched(second)];
      const [row, other] = places.map(rowAt);
      return variance * (matern(...places) + dot(row, lines.map((line) => dot(other, line))));
    },
  };
}

// This and `byCovariance` work on the scale of the analysis, at a point: the main columns and the row of their products.
// `band` gives the mean and its intervals' ends, and `pairs` joint draws of the true mean at two points.
function byDraws({ draws, process, sigma, coefficients }) {
  const rows = unpacked(draws.rows, Uint16Array);
  const values = unpacked(draws.values, Float32Array);
  const noise = unpacked(draws.noise, Float32Array);
  const flexible = process && gaussianProcess(process);
  const deviates = process ? unpacked(process.deviates, Float32Array) : [];
  const quadratics = noise.length - deviates.length; // The process's draws come after these.
  const { outer, inner, beyond } = draws.end;

  function mean(point) {
    const quadratic = dot(point.row, coefficients);
    return process ? quadratic + process.weight * (flexible.mean(point) - quadratic) : quadratic;
  }

  // In σ, from the intercept.
  function drawn(row) {
    const means = new Float64Array(noise.length);
    let at = 0;
    draws.counts.forEach((count, column) => {
      for (const end = at + count; at < end; at += 1) means[rows[at]] += row[column] * values[at];
    });
    return means;
  }

  function band(point, forRun) {
    const means = drawn(point.row);
    if (process) {
      const own = flexible.mean(point);
      const error = Math.sqrt(Math.max(flexible.covariance(point.mains, point.mains), 0));
      deviates.forEach((deviate, place) => {
        means[quadratics + place] = (own + deviate * error - coefficients[0]) / sigma;
      });
    }
    const sets = forRun ? [means, means.map((value, place) => value + noise[place])] : [means];
    return [mean(point), ...sets.flatMap((set) => {
      set.sort();
      return [[outer, inner], [set.length - 1 - outer, set.length - 1 - inner]].map(([far, near]) =>
        coefficients[0] + sigma * (set[far] + beyond * (set[far] - set[near])));
    })];
  }

  function pairs(points, random) {
    const means = points.map(({ row }) => drawn(row));
    const own = process && points.map(flexible.mean);
    const covariance = process && points.map((one) => points.map((other) => flexible.covariance(one.mains, other.mains)));
    return Array.from({ length: PAIRED_DRAWS }, () => {
      const draw = Math.floor(random() * noise.length);
      if (draw < quadratics) return means.map((set) => coefficients[0] + sigma * set[draw]);
      return correlated(covariance, deviates[draw - quadratics], normal(random)).map((gap, place) => own[place] + gap);
    });
  }

  return { mean, band, pairs };
}

function byCovariance({ ordinary, coefficients }) {
  const mean = ({ row }) => dot(row, coefficients);

  // The multiples of the variances within and between whole plots that the covariance of two means holds.
  function shares(first, second) {
    const [one, other] = [first, second].map(({ row }) => ordinary.columns.map((column) => row[column]));
    return ordinary.spreads.map((spread) => dot(one, spread.map((line) => dot(other, line))));
  }

  function band(point) {
    const [middle, [within, between]] = [mean(point), shares(point, point)];
    const forMean = margin(ordinary, within, between);
    const forRun = Math.hypot(margin(ordinary, within + 1, between + 1), ordinary.shift);
    return [middle, middle - forMean, middle + forMean, middle - forRun, middle + forRun];
  }

  function pairs(points, random) {
    const variances = [ordinary.variance, ordinary.plots && ordinary.plots.loading ? ordinary.variance * ordinary.plots.ratio : 0];
    const covariance = points.map((one) => points.map((other) => dot(shares(one, other), variances)));
    return Array.from({ length: PAIRED_DRAWS }, () =>
      correlated(covariance, normal(random), normal(random)).map((gap, place) => mean(points[place]) + gap));
  }

  return { mean, band, pairs };
}

// Half the interval of an estimate that holds these multiples of the two variances, with Satterthwaite's df.
function margin({ variance, df, plots, quantiles }, within, between) {
  let [total, dfs] = [within * variance, df];
  if (plots && !plots.loading && between * plots.ratio > 0.01 * within) return NaN;
  if (plots && plots.loading) {
    const share = plots.ratio ? between / plots.loading : Math.min(between / plots.loading, within);
    const [upper, lower] = [share * plots.square, (within - share) * variance];
    total = upper + lower;
    dfs = (upper + Math.max(lower, 0)) ** 2 / (upper ** 2 / plots.df + Math.max(lower, 0) ** 2 / df);
  }
  const place = Math.min(1 / dfs, 1) * (quantiles.length - 1);
  const below = Math.min(Math.floor(place), quantiles.length - 2);
  return Math.sqrt(total) * (quantiles[below] + (place - below) * (quantiles[below + 1] - quantiles[below]));
}

const OPERATIONS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
  log: Math.log,
  exp: Math.exp,
  sqrt: Math.sqrt,
  abs: Math.abs,
};

function formulaValue([kind, ...parts], settings) {
  if (kind === "number") return parts[0];
  if (kind === "factor") return settings[parts[0]];
  return OPERATIONS[kind](...parts.map((part) => formulaValue(part, settings)));
}

// A response that is known has a formula, or else a polynomial, and no interval.
function exactly({ known, coefficients }) {
  const mean = ({ row, settings }) => (known.formula ? formulaValue(known.formula, settings) : dot(row, coefficients));
  return {
    mean,
    band: (point) => Array(5).fill(mean(point)),
    pairs: (points) => Array(PAIRED_DRAWS).fill(points.map(mean)),
  };
}

// The interval of one run's share or count, from the link of the mean and its interval, as `Counted.run_ends` has it.
function countedEnds({ counted, transform }, links, backward) {
  const { size, extra, stretch, shift, z } = counted;
  const isShare = transform === "logit";
  const steadied = (link) => 2 * (isShare ? Math.asin(Math.sqrt(backward(link))) : Math.sqrt(backward(link)));
  const unsteadied = (value) => (isShare ? Math.sin(Math.min(value, Math.PI) / 2) : value / 2) ** 2;
  const [mean, ...ends] = links.slice(0, 3).map((link) => (link - shift) / stretch);
  return [-1, 1].map((way, place) => {
    const end = steadied(mean + way * Math.hypot(ends[place] - mean, z * extra));
    const value = steadied(mean) + way * Math.hypot(end - steadied(mean), z / Math.sqrt(size));
    return Math.round(unsteadied(Math.max(value, 0)) * size) / size;
  });
}

function modelOf(response) {
  if (response.known) return exactly(response);
  return response.draws ? byDraws(response) : byCovariance(response);
}

// The same three functions, from settings to the response's own units.
function predictor(response, factors) {
  const model = modelOf(response);
  const backward = turnedBack(response);
  const order = response.transform === "inverse" ? [0, 2, 1, 4, 3] : [0, 1, 2, 3, 4];

  function pointAt(settings) {
    const mains = mainColumns(response, factors, settings);
    const row = response.products.map((places) => places.reduce((product, place) => product * mains[place], 1));
    return { settings, mains, row };
  }

  return {
    mean: (settings) => backward(model.mean(pointAt(settings))),
    band: (settings, forRun) => {
      const values = model.band(pointAt(settings), forRun);
      const band = order.map((place) => backward(values[place]));
      return response.counted && forRun ? [...band.slice(0, 3), ...countedEnds(response, values, backward)] : band;
    },
    pairs: (both, random) => model.pairs(both.map(pointAt), random).map((pair) => pair.map(backward)),
  };
}
