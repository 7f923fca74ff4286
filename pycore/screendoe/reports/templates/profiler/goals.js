// Goals and their desirability, as in `experiment/goals.py`. An end that is not given is null.

const UNMET = -1e3; // Any merit below half of this misses a limit.

// The numbers that each aim takes, in rising order.
const ENDS_OF = { none: [], max: ["low", "best"], min: ["best", "high"], target: ["low", "best", "high"] };

// What is wrong with a goal, or nothing.
function goalFault(goal, name) {
  const given = ENDS_OF[goal.aim].map((end) => goal[end]).filter((value) => value !== null);
  if (goal.aim === "target" && goal.best === null) return `Give ${name} a target.`;
  if (given.some((value, place) => place && value <= given[place - 1])) return `The numbers of ${name} must rise from left to right.`;
  return goal.weight > 0 ? "" : `The weight of ${name} must be above zero.`;
}

// An end that is not given comes from `reach`, which gives the least and the most that the model predicts.
function completed(goal, reach) {
  const { aim, low, high } = goal;
  if (ENDS_OF[aim].every((end) => goal[end] !== null)) return goal;
  const [least, most] = reach();
  const span = most - least || Math.max(Math.abs(most), 1);
  const or = (given, otherwise) => (given === null ? otherwise : given);
  if (aim === "max") {
    const best = or(goal.best, Math.max(most, or(low, -Infinity) + span / 100));
    return { ...goal, best, low: or(low, Math.min(least, best - span) - span / 1e6) };
  }
  if (aim === "min") {
    const best = or(goal.best, Math.min(least, or(high, Infinity) - span / 100));
    return { ...goal, best, high: or(high, Math.max(most, best + span) + span / 1e6) };
  }
  const far = Math.max(most - goal.best, goal.best - least) + span / 1e6;
  return { ...goal, low: or(low, goal.best - far), high: or(high, goal.best + far) };
}

// It is 0 at a limit and 1 at the best value, and goes on beyond both.
function ramp({ low, best, high }, value) {
  return Math.min(...[low, high].map((end) => (end === null ? Infinity : (value - end) / (best - end))));
}

// The log of desirability, or below any of those the shortfall. Among equals, more margin is better.
function merit(goals, means) {
  let [logs, spare, shortfall, total] = [0, 0, 0, 0];
  goals.forEach((goal, place) => {
    const own = ramp(goal, means[place]);
    if (own > 0) logs += goal.weight * Math.log(Math.min(own, 1));
    else shortfall += 1e-12 - own;
    spare += goal.weight * Math.atan(own);
    total += goal.weight;
  });
  return (shortfall ? UNMET - Math.log1p(shortfall) : logs / total) + 1e-9 * spare / total;
}

function desirability(goals, means) {
  return Math.min(Math.exp(merit(goals, means)), 1);
}
