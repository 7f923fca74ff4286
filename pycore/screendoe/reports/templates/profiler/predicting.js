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

// The Gaussian process at points, which keep what it works out for them. A point with `members` is their average.
function gaussianProcess({ stretch, knots, trend, coefficients, spread, variance }) {
  const entries = unpacked(spread, Float64Array);
  const lines = coefficients.map((_, line) => entries.subarray(line * coefficients.length));

  function located(point) {
    if (point.places) return point;
    if (point.members) {
      point.places = point.members.map((member) => located(member).places[0]);
      point.kernels = averageRow(point.members.map(({ kernels }) => kernels));
    } else {
      point.places = [point.mains.map((value, place) => value * stretch[place])];
      point.kernels = [1];
      for (const knot of knots) point.kernels.push(matern(knot, point.places[0]));
    }
    return point;
  }

  function covariance(first, second) {
    const [one, other] = [located(first), located(second)];
    other.weighted = other.weighted || lines.map((line) => dot(other.kernels, line));
    let prior = 0;
    for (const here of one.places) {
      for (const there of other.places) prior += matern(here, there);
    }
    return variance * (prior / (one.places.length * other.places.length) + dot(one.kernels, other.weighted));
  }

  return { mean: (point) => dot(located(point).kernels, coefficients) + dot(point.row, trend), covariance };
}

// The local part at a point, if the runs' departures are real, as `Local.at` has it.
function localPart(local, point) {
  if (point.members) return average(point.members.map((member) => localPart(local, member)));
  const places = point.mains.map((value, place) => value * local.stretch[place]);
  return dot(local.knots.map((knot) => matern(knot, places)), local.coefficients);
}

// The covariance of some draws of the coefficients, which are stored by column and without their zeros.
function covarianceOfDraws(counts, rows, values, count) {
  let at = 0;
  const columns = counts.map((filled) => {
    const column = new Float64Array(count);
    for (const end = at + filled; at < end; at += 1) column[rows[at]] = values[at];
    const middle = average(column);
    return column.map((value) => value - middle);
  });
  return columns.map((one, place) => columns.slice(0, place + 1).map((other) => dot(one, other) / Math.max(count - 1, 1)));
}

// Of a symmetric matrix, of which each line ends at the diagonal.
function quadraticForm(lines, row) {
  let sum = 0;
  for (let place = 0; place < lines.length; place += 1) sum += row[place] * (2 * dot(lines[place], row) - lines[place][place] * row[place]);
  return sum;
}

// This and `byCovariance` work on the scale of the analysis, at a point: the main columns and the row of their products.
// `band` gives the mean and its intervals' ends, `doubt` the variance of the true mean, and `pairs` joint draws of that
// at two points.
function byDraws({ draws, process, local, sigma, coefficients }) {
  const rows = unpacked(draws.rows, Uint16Array);
  const values = unpacked(draws.values, Float32Array);
  const noise = unpacked(draws.noise, Float32Array);
  const flexible = process && gaussianProcess(process);
  const deviates = process ? unpacked(process.deviates, Float32Array) : [];
  const quadratics = noise.length - deviates.length; // The process's draws come after these.
  const { outer, inner, beyond } = draws.end;
  const hasLocal = local && unpacked(local.inDraws, Uint8Array);

  function mean(point) {
    const quadratic = dot(point.row, coefficients);
    const smooth = process ? quadratic + process.weight * (flexible.mean(point) - quadratic) : quadratic;
    return local ? smooth + local.chance * localPart(local, point) : smooth;
  }

  // In σ, from the intercept.
  function drawn(row) {
    const means = new Float64Array(noise.length);
    let from = 0;
    draws.counts.forEach((count, column) => {
      if (row[column] !== 0) addSparse(means, row[column], rows.subarray(from, from + count), values.subarray(from, from + count));
      from += count;
    });
    return means;
  }

  function band(point, forRun) {
    const means = drawn(point.row);
    if (process) {
      const own = flexible.mean(point);
      const error = Math.sqrt(Math.max(flexible.covariance(point, point), 0));
      deviates.forEach((deviate, place) => {
        means[quadratics + place] = (own + deviate * error - coefficients[0]) / sigma;
      });
    }
    if (local) addTimes(means, localPart(local, point) / sigma, hasLocal);
    const sets = forRun ? [means, means.map((value, place) => value + noise[place])] : [means];
    return [mean(point), ...sets.flatMap((set) => [[outer, inner], [set.length - 1 - outer, set.length - 1 - inner]].map(([far, near]) => {
      const end = atRank(set, far);
      return coefficients[0] + sigma * (beyond ? end + beyond * (end - atRank(set, near)) : end);
    }))];
  }

  function pairs(points, random) {
    const means = points.map(({ row }) => drawn(row));
    const own = process && points.map(flexible.mean);
    const covariance = process && points.map((one) => points.map((other) => flexible.covariance(one, other)));
    const bumps = local && points.map((point) => localPart(local, point));

    function smoothPair(draw) {
      if (draw < quadratics) return means.map((set) => coefficients[0] + sigma * set[draw]);
      return correlated(covariance, deviates[draw - quadratics], normal(random)).map((gap, place) => own[place] + gap);
    }

    return Array.from({ length: PAIRED_DRAWS }, () => {
      const draw = Math.floor(random() * noise.length);
      return smoothPair(draw).map((value, place) => (local ? value + hasLocal[draw] * bumps[place] : value));
    });
  }

  const ofCoefficients = lazily(() => covarianceOfDraws(draws.counts, rows, values, quadratics));

  function doubt(point) {
    const ofQuadratic = sigma ** 2 * Math.max(quadraticForm(ofCoefficients(), point.row), 0);
    const ofLocal = local ? local.chance * (1 - local.chance) * localPart(local, point) ** 2 : 0;
    if (!process) return ofQuadratic + ofLocal;
    const { weight } = process;
    const between = weight * (1 - weight) * (flexible.mean(point) - dot(point.row, coefficients)) ** 2;
    return (1 - weight) * ofQuadratic + weight * Math.max(flexible.covariance(point, point), 0) + between + ofLocal;
  }

  return { mean, band, pairs, doubt, flexible };
}

function byCovariance({ ordinary, coefficients }) {
  const mean = ({ row }) => dot(row, coefficients);
  const variances = [ordinary.variance, ordinary.plots && ordinary.plots.loading ? ordinary.variance * ordinary.plots.ratio : 0];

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
    const covariance = points.map((one) => points.map((other) => dot(shares(one, other), variances)));
    return Array.from({ length: PAIRED_DRAWS }, () =>
      correlated(covariance, normal(random), normal(random)).map((gap, place) => mean(points[place]) + gap));
  }

  return { mean, band, pairs, doubt: (point) => dot(shares(point, point), variances) };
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
    doubt: () => 0,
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

// From settings to the response's own units. A `link` is the mean on the scale of the analysis.
function predictor(response, factors) {
  const model = modelOf(response);
  const backward = turnedBack(response);
  const order = response.transform === "inverse" ? [0, 2, 1, 4, 3] : [0, 1, 2, 3, 4];

  function pointAt(settings) {
    const mains = mainColumns(response, factors, settings);
    const row = [];
    for (const places of response.products) {
      let product = 1;
      for (let at = 0; at < places.length; at += 1) product *= mains[places[at]];
      row.push(product);
    }
    return { settings, mains, row };
  }

  // A unit may stray to where a formula has no value. It is then taken at the nearest end of each range.
  function linkAt(point) {
    const value = model.mean(point);
    if (Number.isFinite(value) || !response.known) return value;
    const inRange = factors.map(({ labels, ends }, place) =>
      (labels ? point.settings[place] : Math.min(Math.max(point.settings[place], ends[0]), ends[1])));
    const nearest = model.mean(pointAt(inRange));
    return Number.isFinite(nearest) ? nearest : response.known.otherwise;
  }

  // The average over some settings, and its interval. That moves them all as far as their average link may be off.
  function bandOver(each) {
    const members = each.map(pointAt);
    const links = members.map(linkAt);
    const values = response.known ? [0, 0, 0] : model.band({ members, row: averageRow(members.map(({ row }) => row)) });
    return order.slice(0, 3).map((place) => average(links.map((link) => backward(link + (values[place] - values[0])))));
  }

  return {
    mean: (settings) => backward(model.mean(pointAt(settings))),
    band: (settings, forRun) => {
      const values = model.band(pointAt(settings), forRun);
      const band = order.map((place) => backward(values[place]));
      return response.counted && forRun ? [...band.slice(0, 3), ...countedEnds(response, values, backward)] : band;
    },
    pairs: (both, random) => model.pairs(both.map(pointAt), random).map((pair) => pair.map(backward)),
    link: (settings) => linkAt(pointAt(settings)),
    model,
    pointAt,
    linkAt,
    bandOver,
    backward,
  };
}
