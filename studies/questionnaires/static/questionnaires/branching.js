// The twin of `holds` in analysis/forms/branching.py. A test holds the two to the same answers.

const ORDERINGS = { "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b };

const isNumber = (value) => /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(value);

export function holds([sign, ...rest], values) {
  if (!sign) return true;
  if (sign === "and") return rest.every((part) => holds(part, values));
  if (sign === "or") return rest.some((part) => holds(part, values));
  const [name, literal] = rest;
  const answer = values.get(name) ?? "";
  if (sign === "has" || sign === "lacks") return answer.includes(literal) === (sign === "has");
  const [a, b] = isNumber(answer) && isNumber(literal) ? [Number(answer), Number(literal)] : [String(answer), literal];
  return sign in ORDERINGS ? a !== "" && b !== "" && ORDERINGS[sign](a, b) : (a === b) === (sign === "=");
}
